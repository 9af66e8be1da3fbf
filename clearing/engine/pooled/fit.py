"""The fit test: does preemptive EDF still finish everything with one more option?

Adding a task never lets another run earlier. So the new schedule is the old one, except that a
debt (work that has lost its place) takes over any time given to a later rank, whose work becomes
a debt in turn. A trial follows those debts until idle time has absorbed them all, or one runs out
of windows or reaches a delay that is known to be fatal. It reads no other part of the station.
"""

from typing import Any

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, Ticks
from clearing.engine.pooled.debts import (
    all_can_finish,
    debt_of,
    next_bucket,
    next_stretch,
    repay,
    set_window,
)
from clearing.engine.pooled.delays import learn_delays
from clearing.engine.pooled.history import IDLE, History
from clearing.engine.pooled.timeline import Timeline, current_row


@step
def fits(book: Book, timeline: Timeline, option: int) -> bool:
    """Try an option. Changes the timeline's last trial and fatal delays, but not its schedule.

    The answer depends only on the buckets that the trial lists, unless it is no and the timeline
    has learned a fatal delay.
    """
    marks = timeline.marks[0]
    if _try_option(
        book.options[option],
        book.later_windows,
        book.buckets,
        timeline.head,
        timeline.history,
        timeline.fatal_delay,
        marks,
        timeline.trial,
        timeline.displaced,
        timeline.debts,
    ):
        return True
    if marks["displaced"] >= marks["learn_from"]:
        learn_delays(book, timeline, book.options[option]["work"])
    return False


@kernel
def _try_option(
    option: Any,
    later_windows: Records,
    buckets: Records,
    head: Indexes,
    history: History,
    fatal_delay: Ticks,
    marks: Any,
    trial: Records,
    displaced: Records,
    debts: Records,
) -> bool:
    """Changes the last four arguments, and the pieces above the store's top."""
    pieces = history.pieces
    debts[0]["ticks"], debts[0]["rank"] = option["work"], option["rank"]
    set_window(debts[0], option)
    owing, bucket, top = 1, option["bucket"], marks["top"]
    marks["trial"] = marks["displaced"] = 0
    while True:
        change = trial[marks["trial"]]
        change["bucket"], change["row"] = bucket, NONE
        marks["trial"] += 1
        now, end = buckets[bucket]["start"], buckets[bucket]["end"]
        old, row = current_row(head, history, marks["turn"], bucket), top
        while now < end:
            piece = pieces[old]
            served, until = next_stretch(debts, owing, piece, now)
            if served == NONE:
                top = _append(pieces, row, top, piece, until)
            else:
                change["row"] = row
                top = _append(pieces, row, top, debts[served], until)
                owing = repay(debts, owing, served, until - now)
                if piece["rank"] != IDLE:
                    index, owing = debt_of(debts, owing, piece, now, bucket)
                    if debts[index]["ticks"] == 0:
                        displaced[marks["displaced"]] = debts[index]
                        marks["displaced"] += 1
                    debts[index]["ticks"] += until - now
                    if marks["learned"] and 0 < fatal_delay[piece["rank"]] <= debts[index]["ticks"]:
                        return False
            now = until
            if not all_can_finish(debts, owing, later_windows, now):
                return False
            if now == piece["end"]:
                old += 1
        if change["row"] == NONE:
            top = row
        if owing == 0:
            marks["trial_top"] = top
            return True
        bucket = next_bucket(debts, owing, bucket)


@step
def _append(pieces: Records, row: int, top: int, owner: Any, end: int) -> int:
    """Changes the pieces: give the time up to `end` to a piece's or a debt's rank."""
    if top > row:
        last = pieces[top - 1]
        if last["rank"] == owner["rank"] and last["closes"] == owner["closes"]:
            last["end"] = end
            return top
    new = pieces[top]
    new["end"], new["closes"] = end, owner["closes"]
    new["rank"], new["next_window"] = owner["rank"], owner["next_window"]
    return top + 1
