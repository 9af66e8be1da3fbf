"""Finding winners' rivals, by either search and for any model."""

import time
from collections.abc import Iterator
from functools import partial

from clearing.contracts.rules import Search
from clearing.engine.arrays import Indexes
from clearing.engine.bisection import bisect_rivals
from clearing.engine.chunks import chunk_winners, count_chunks, gather_rivals
from clearing.engine.model import FindRivals
from clearing.engine.selected import Selected
from clearing.runtime import Progress, map_on_threads, silent

_BATCH_SECONDS = 0.05


class Pricer:
    """Prices winners of one selection. Worth keeping between chunks, and safe across threads."""

    def __init__(self, selected: Selected, search: Search) -> None:
        model, book, selection = selected
        self._bisect = partial(bisect_rivals, model, book)
        self._replays = model.prepare_replays(book, selection) if search == "replay" else None

    def find_rivals(self, rising_winners: Indexes) -> Indexes:
        """For each winner, the position of the first task that would shut it out, or NONE."""
        return self._start()(rising_winners)

    def batches(self, rising_winners: Indexes) -> Iterator[Indexes]:
        """The same rivals, a moment's work at a time, for a caller that may have to stop early."""
        find_rivals, done, size = self._start(), 0, 1
        while done < len(rising_winners):
            started = time.perf_counter()
            rivals = find_rivals(rising_winners[done : done + size])
            is_quick = time.perf_counter() - started < _BATCH_SECONDS
            done, size = done + size, 2 * size if is_quick else max(size // 2, 1)
            yield rivals

    def _start(self) -> FindRivals:
        return self._bisect if self._replays is None else self._replays.start()


def price_on_threads(
    selected: Selected, search: Search, progress: Progress = silent, *, threads: int = 1
) -> Indexes:
    winners, priced = selected.winners, 0
    pricer = Pricer(selected, search)
    count = count_chunks(len(winners), search, at_least=threads)
    deals = (chunk_winners(winners, index, count) for index in range(count))
    chunks = []
    for rivals in map_on_threads(pricer.find_rivals, deals, threads):
        chunks.append(rivals)
        priced += len(rivals)
        progress("price", priced, len(winners))
    return gather_rivals(chunks)
