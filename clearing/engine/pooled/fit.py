"""The fit test: does preemptive EDF still finish everything with one more option?

Adding a task never lets another run earlier. So the new schedule is the old one, except that a
debt (work that has lost its place) takes over any time given to a later rank, whose work becomes
a debt in turn. A trial follows those debts until idle time has absorbed them all, or one runs out
of windows or reaches a delay that is known to be fatal. It reads no other part of the station.
"""

from typing import Any

from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.debts import (
    find_debt,
    next_bucket,
    next_stretch,
    open_debt,
    repay,
    review,
)
from clearing.engine.pooled.delays import learn_delays
from clearing.engine.pooled.history import IDLE
from clearing.engine.pooled.timeline import Timeline, current_row


@step
def fits(book: Book, timeline: Timeline, option: int) -> bool:
    """Try an option. Changes the timeline's last trial and fatal delays, but not its schedule.

    The answer depends only on the buckets that the trial lists, unless it is no and the timeline
    has learned a fatal delay.
    """
    if _try_option(book, timeline, book.options[option]):
        return True
    if timeline.marks[0]["trial"] >= timeline.marks[0]["learn_from"]:
        learn_delays(book, timeline, book.options[option]["work"])
    return False


@kernel
def _try_option(book: Book, timeline: Timeline, option: Any) -> bool:
    marks, debts, pieces = timeline.marks[0], timeline.debts, timeline.history.pieces
    open_debt(debts[0], option, book.windows, option["opens"], option["bucket"])
    debts[0]["ticks"] = option["work"]
    first_opens, review_at = review(debts, 1, book.windows, option["opens"])
    owing, first_rank, bucket, top = 1, option["rank"], debts[0]["bucket"], marks["top"]
    marks["trial"] = marks["displaced"] = 0
    while True:
        change = timeline.trial[marks["trial"]]
        change["bucket"], change["row"] = bucket, NONE
        marks["trial"] += 1
        now, end = book.buckets[bucket]["start"], book.buckets[bucket]["end"]
        old, row = current_row(timeline, bucket), top
        while now < end:
            piece = pieces[old]
            served, until = NONE, piece["end"]
            if piece["rank"] > first_rank and until > first_opens:
                served, until = next_stretch(debts, owing, piece, now)
            if served == NONE:
                top = _append(pieces, row, top, piece, until)
            else:
                change["row"] = row
                top = _append(pieces, row, top, debts[served], until)
                owing = repay(debts, owing, served, until - now)
                if piece["rank"] != IDLE:
                    owing = _displace(book, timeline, owing, piece, now, until, bucket)
                    if owing == NONE:
                        return False
                first_rank = debts[0]["rank"]
            now, old = until, old + (until == piece["end"])
            if served != NONE or now >= review_at:
                first_opens, review_at = review(debts, owing, book.windows, now)
                if now >= review_at:
                    return False
        if change["row"] == NONE:
            top = row
        if owing == 0:
            marks["trial_top"] = top
            return True
        bucket = next_bucket(debts, owing, bucket)


@step
def _displace(
    book: Book, timeline: Timeline, owing: int, piece: Any, start: int, end: int, bucket: int
) -> int:
    """Changes the debts: a piece loses some time. Returns their number, or NONE if it is fatal."""
    marks = timeline.marks[0]
    index, is_new = find_debt(timeline.debts, owing, piece["rank"])
    debt = timeline.debts[index]
    if is_new:
        open_debt(debt, piece, book.windows, start, bucket)
        timeline.displaced[marks["displaced"]] = debt
        marks["displaced"] += 1
    debt["ticks"] += end - start
    if marks["learned"] and 0 < timeline.fatal_delay[piece["rank"]] <= debt["ticks"]:
        return NONE
    return owing + is_new


@step
def _append(pieces: Records, row: int, top: int, owner: Any, end: int) -> int:
    """Changes the pieces: give the time up to `end` to a piece's or a debt's rank."""
    if top > row:
        last = pieces[top - 1]
        if last["rank"] == owner["rank"] and last["window"] == owner["window"]:
            last["end"] = end
            return top
    new = pieces[top]
    new["end"], new["due"] = end, owner["due"]
    new["rank"], new["window"] = owner["rank"], owner["window"]
    return top + 1
