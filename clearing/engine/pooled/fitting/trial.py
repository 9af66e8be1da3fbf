"""The trial: a station's new schedule with one more option, written beside the old one.

Adding a task never lets another run earlier. So the new schedule is the old one, except that a
debt (work that has lost its place) takes over any time given to a later rank, whose work becomes
a debt in turn. A trial follows those debts until idle time has absorbed them all, or one runs out
of windows or reaches a delay that is known to be fatal. It reads no other part of the station.
"""

from typing import Any

from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.fitting.debts import (
    fatal_delay,
    find_debt,
    next_bucket,
    next_stretch,
    open_debt,
    repay,
    review,
)
from clearing.engine.pooled.fitting.history import IDLE
from clearing.engine.pooled.fitting.timeline import Timeline, read_row


@step
def trial_succeeds(timeline: Timeline, option: Any) -> bool:
    """Changes the timeline's reads, losses and debts, and the free part of its store."""
    marks, debts, pieces = timeline.marks[0], timeline.debts, timeline.history.pieces
    open_debt(debts[0], option, timeline.windows, option["opens"], option["bucket"])
    debts[0]["ticks"] = option["work"]
    first_opens, review_at = review(debts, 1, timeline.windows, option["opens"])
    owing, first_rank, bucket, top = 1, option["rank"], debts[0]["bucket"], marks["top"]
    marks["reads"] = marks["losses"] = 0
    while True:
        now, end = timeline.buckets[bucket]["start"], timeline.buckets[bucket]["end"]
        old, row = read_row(timeline, bucket), top
        read = timeline.reads[marks["reads"] - 1]
        while now < end:
            piece = pieces[old]
            served, until = NONE, piece["end"]
            if piece["rank"] > first_rank and until > first_opens:
                served, until = next_stretch(debts, owing, piece, now)
            if served == NONE:
                top = _append(pieces, row, top, piece, until)
            else:
                read["new_row"] = row
                top = _append(pieces, row, top, debts[served], until)
                owing = repay(debts, owing, served, until - now)
                if piece["rank"] != IDLE:
                    owing = _displace(timeline, owing, old, bucket, now, until)
                    if owing == NONE:
                        return False
                first_rank = debts[0]["rank"]
            now, old = until, old + (until == piece["end"])
            if served != NONE or now >= review_at:
                first_opens, review_at = review(debts, owing, timeline.windows, now)
                if now >= review_at:
                    return False
        if read["new_row"] == NONE:
            top = row
        if owing == 0:
            marks["trial_top"] = top
            return True
        bucket = next_bucket(debts, owing, bucket)


@step
def _displace(timeline: Timeline, owing: int, old: int, bucket: int, start: int, end: int) -> int:
    """Changes the debts: a piece loses some time. Returns their number, or NONE if it is fatal."""
    marks, piece = timeline.marks[0], timeline.history.pieces[old]
    index, is_new = find_debt(timeline.debts, owing, piece["rank"])
    debt = timeline.debts[index]
    if is_new:
        open_debt(debt, piece, timeline.windows, start, bucket)
        loss = timeline.losses[marks["losses"]]
        loss["piece"], loss["bucket"] = old, bucket
        marks["losses"] += 1
    debt["ticks"] += end - start
    if debt["ticks"] >= fatal_delay(timeline.delays, marks, piece["rank"]):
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
