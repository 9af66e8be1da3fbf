"""The fit test: does preemptive EDF still finish everything with one more option?

Adding a task never lets another run earlier. So the new schedule is the old one, except that a
debt (work that has lost its place) takes over any time given to a lower priority, whose work
becomes a debt in turn. The test follows those debts until idle time has absorbed them all, or one
runs out of windows. It reads no other part of the station.

`fits` is the only way in which the rest of the engine asks what a station can carry.
"""

from typing import Any

from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.timeline import IDLE, Timeline


@step
def fits(book: Book, timeline: Timeline, option: int) -> bool:
    """Try an option. `timeline.trial` then lists every bucket that the answer depends on."""
    return _try_option(
        book.options[option],
        book.later_windows,
        book.buckets,
        timeline.head,
        timeline.pieces,
        timeline.marks[0],
        timeline.trial,
        timeline.debts,
    )


@kernel
def _try_option(
    option: Any,
    later_windows: Records,
    buckets: Records,
    head: Records,
    pieces: Records,
    marks: Any,
    trial: Records,
    debts: Records,
) -> bool:
    debts[0]["ticks"] = option["work"]
    debts[0]["priority"] = option["priority"]
    _set_window(debts[0], option)
    owing, bucket, top = 1, option["bucket"], marks["top"]
    marks["trial_buckets"] = 0
    while True:
        change = trial[marks["trial_buckets"]]
        change["bucket"], change["head"] = bucket, top
        marks["trial_buckets"] += 1
        now, old = buckets[bucket]["start"], head[bucket]
        while now < buckets[bucket]["end"]:
            piece = pieces[old]
            served, until = _next_stretch(debts, owing, piece, now)
            if served == NONE:
                top = _append(pieces, change["head"], top, piece, until)
            else:
                top = _append(pieces, change["head"], top, debts[served], until)
                owing = _repay(debts, owing, served, until - now)
                if piece["priority"] != IDLE:
                    owing = _displace(debts, owing, piece, until - now)
            now = until
            if not _all_can_finish(debts, owing, later_windows, now):
                return False
            if now == piece["end"]:
                old += 1
        if owing == 0:
            marks["trial_top"] = top
            return True
        bucket = _next_bucket(debts, owing, bucket)


@step
def _next_stretch(debts: Records, owing: int, piece: Any, now: int) -> tuple[int, int]:
    """Which debt runs from now (NONE if the piece keeps its time), and until when."""
    until = piece["end"]
    for index in range(owing):  # debts are in priority order
        debt = debts[index]
        if debt["priority"] >= piece["priority"]:
            break
        if debt["opens"] <= now:
            return index, min(until, debt["closes"], now + debt["ticks"])
        until = min(until, debt["opens"])
    return NONE, until


@step
def _append(pieces: Records, row_start: int, top: int, owner: Any, end: int) -> int:
    """Give the time up to `end` to a piece's or a debt's task, and return the new top."""
    if top > row_start:
        last = pieces[top - 1]
        if last["priority"] == owner["priority"] and last["closes"] == owner["closes"]:
            last["end"] = end
            return top
    new = pieces[top]
    new["end"], new["closes"] = end, owner["closes"]
    new["priority"], new["next_window"] = owner["priority"], owner["next_window"]
    return top + 1


@step
def _repay(debts: Records, owing: int, index: int, ticks: int) -> int:
    debts[index]["ticks"] -= ticks
    if debts[index]["ticks"] > 0:
        return owing
    for later in range(index + 1, owing):
        debts[later - 1] = debts[later]
    return owing - 1


@step
def _displace(debts: Records, owing: int, piece: Any, ticks: int) -> int:
    """Record that a piece's task has lost some of its time."""
    index = 0
    while index < owing and debts[index]["priority"] < piece["priority"]:
        index += 1
    if index < owing and debts[index]["priority"] == piece["priority"]:
        debts[index]["ticks"] += ticks
        return owing
    for later in range(owing, index, -1):
        debts[later] = debts[later - 1]
    debt = debts[index]
    debt["ticks"], debt["priority"] = ticks, piece["priority"]
    debt["opens"], debt["bucket"] = 0, 0  # the task was running, so its window is open
    debt["closes"], debt["next_window"] = piece["closes"], piece["next_window"]
    return owing + 1


@step
def _all_can_finish(debts: Records, owing: int, later_windows: Records, now: int) -> bool:
    """Move debts on from windows that have closed, and fail as soon as one cannot be repaid."""
    for index in range(owing):
        debt = debts[index]
        while debt["next_window"] != NONE and debt["closes"] <= now:
            _set_window(debt, later_windows[debt["next_window"]])
        if debt["next_window"] == NONE and debt["ticks"] > debt["closes"] - now:
            return False
    return True


@step
def _set_window(debt: Any, window: Any) -> None:
    debt["opens"], debt["closes"] = window["opens"], window["closes"]
    debt["bucket"], debt["next_window"] = window["bucket"], window["next_window"]


@step
def _next_bucket(debts: Records, owing: int, bucket: int) -> int:
    """Skip the buckets in which every debt is waiting for its next window."""
    earliest = debts[0]["bucket"]
    for index in range(1, owing):
        earliest = min(earliest, debts[index]["bucket"])
    return max(bucket + 1, int(earliest))
