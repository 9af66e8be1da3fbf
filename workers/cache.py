"""What a process keeps from one job of a clearing to the next."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.engine.model import Batch, Pricer, Selected

# Counted in books; a pricer and a market take a few times their book's size.
_SPARE_BOOK_BYTES = 128 * 2**20
_MAX_CLEARINGS = 32


@dataclass
class Workspace:
    selected: Selected
    market: Market | None = None
    pricer: Pricer | None = None
    # (chunk, findings stored) -> the rest of the chunk that this process last worked on
    paused: dict[tuple[int, int], Iterator[Batch]] = field(default_factory=dict)

    def kept_pricer(self, search: Search) -> Pricer:
        self.pricer = self.pricer or self.selected.pricer(search)
        return self.pricer

    @property
    def book_bytes(self) -> int:
        return sum(getattr(array, "nbytes", 0) for array in self.selected.parts[0])


class Cache:
    """The workspaces used last. The largest is not counted, so small ones never push it out."""

    def __init__(self, spare_bytes: int = _SPARE_BOOK_BYTES) -> None:
        self._spare_bytes = spare_bytes
        self._spaces: dict[str, Workspace] = {}
        self._lock = threading.Lock()

    def find(self, clearing_id: str) -> Workspace | None:
        return self._spaces.get(clearing_id)

    def keep(self, clearing_id: str, space: Workspace) -> None:
        with self._lock:
            self._spaces.pop(clearing_id, None)
            self._spaces[clearing_id] = space
            while self._is_overfull():
                del self._spaces[next(iter(self._spaces))]

    def drop(self, clearing_id: str) -> None:
        with self._lock:
            self._spaces.pop(clearing_id, None)

    def clearing_ids(self) -> list[str]:
        with self._lock:
            return list(self._spaces)

    def _is_overfull(self) -> bool:
        sizes = [space.book_bytes for space in self._spaces.values()]
        return len(sizes) > _MAX_CLEARINGS or sum(sizes) - max(sizes) > self._spare_bytes
