"""Verdicts: for each option that the selection tried, what its yes or no rested on.

A yes rests on the buckets that its trial read in its own turn. A no is traced back to the first
turn in which the option no longer fitted, and rests on what was read then. Stations only fill up,
so nothing that differs after that turn can overturn it.
"""

from typing import Any

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fitting.fit import fits
from clearing.engine.pooled.fitting.history import History, changes_around
from clearing.engine.pooled.fitting.timeline import Timeline, following, read_span
from clearing.engine.pooled.prefetch import prefetch_item

VERDICT = np.dtype(
    [
        ("option", np.int32),
        ("until", np.int32),  # it rests on these buckets as they stood when this turn began
        ("first_bucket", np.int32),
        ("last_bucket", np.int32),
    ]
)

_VERDICTS_AHEAD = 4  # about as many as are found during one wait for main memory


def find_verdicts(
    book: Book, history: History, chosen: Indexes, cut_off: Indexes, tried: Indexes
) -> Records:
    """VERDICT records for the options that were tried, in no order."""
    # Taken bucket by bucket, most tests find their rows in the processor's cache.
    by_bucket = book.options["bucket"][tried].astype(np.int64) << 32 | tried
    by_bucket.sort()
    verdicts = np.empty(len(tried), VERDICT)
    verdicts["option"] = by_bucket.astype(np.int32)
    _find_each(book, following(book, history, learns=False), chosen, cut_off, verdicts)
    return verdicts


@kernel
def _find_each(
    book: Book, timeline: Timeline, chosen: Indexes, cut_off: Indexes, verdicts: Records
) -> None:
    """Changes the timeline, and fills in the verdicts."""
    for index, verdict in enumerate(verdicts):
        coming = verdicts[min(index + _VERDICTS_AHEAD, len(verdicts) - 1)]
        prefetch_item(book.options, coming["option"])
        option = book.options[verdict["option"]]
        position, station = option["position"], option["station"]
        verdict["until"] = timeline.marks[0]["turn"] = position
        if position >= cut_off[station]:
            verdict["first_bucket"] = book.first_bucket[station]
            verdict["last_bucket"] = book.first_bucket[station + 1] - 1
            continue
        has_won = chosen[position] == verdict["option"]
        if fits(timeline, option, has_won) != has_won:
            raise ValueError("the selection does not belong to this book")
        verdict["first_bucket"], verdict["last_bucket"] = read_span(timeline)
        if not has_won:
            _trace_back(timeline, option, verdict)


@step
def _trace_back(timeline: Timeline, option: Any, verdict: Any) -> None:
    """Changes the timeline, and the verdict of the option that it has just refused."""
    earliest, verdict["until"] = 0, _same_reads(timeline, verdict["until"])[0]
    # The change before a refusal is often its cause. Halving in between bounds the search.
    halves = False
    while earliest < verdict["until"]:
        turn = (earliest + verdict["until"]) >> 1 if halves else verdict["until"] - 1
        timeline.marks[0]["turn"], halves = turn, not halves
        has_room = fits(timeline, option, False)
        first, last = _same_reads(timeline, verdict["until"])
        if has_room:
            earliest = last + 1
        else:
            verdict["until"] = first
            verdict["first_bucket"], verdict["last_bucket"] = read_span(timeline)


@step
def _same_reads(timeline: Timeline, end: int) -> tuple[int, int]:
    """The first and last turn, up to `end`, at whose start the last test would read the same."""
    first, last, turn = 0, int(end), timeline.marks[0]["turn"]
    for index in range(timeline.marks[0]["reads"]):
        before, after = changes_around(timeline.history, timeline.reads[index]["bucket"], turn)
        first, last = max(first, before + 1), min(last, after)
    return first, last
