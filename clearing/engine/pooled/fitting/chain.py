"""The chain: a quick proof that an option does not fit, which writes no row.

A task that needs some ticks takes the first that later ranks hold in its windows. Whoever loses
ticks needs as many again, and takes them in the same way. The chain follows only the task that
loses most each time. Leaving out the others can only make things look better, so if a task of the
chain cannot finish, the option does not fit. If the chain ends well, it proves nothing.
"""

from typing import Any

from clearing.engine.arrays import NONE
from clearing.engine.kernel import step
from clearing.engine.pooled.book import NEVER
from clearing.engine.pooled.fitting.debts import fatal_delay, learn
from clearing.engine.pooled.fitting.history import IDLE
from clearing.engine.pooled.fitting.timeline import Timeline, read_row


@step
def chain_breaks(timeline: Timeline, option: Any) -> bool:
    """Changes the timeline's reads, losses and fatal delays."""
    marks, pieces = timeline.marks[0], timeline.history.pieces
    marks["reads"] = 0
    taker = (option["rank"], option["window"], option["opens"], option["due"])
    piece, bucket, ticks = read_row(timeline, option["bucket"]), option["bucket"], option["work"]
    links = 0
    while True:
        loss = timeline.losses[links]
        fatal, ticks = _take(timeline, taker, piece, bucket, ticks, loss)
        if fatal != NEVER:
            break
        # One more link reads each bucket once at most, and the list of reads has room for that.
        if ticks == 0 or marks["reads"] > len(timeline.buckets):
            return False
        piece, bucket, links = loss["piece"], loss["bucket"], links + 1
        taker = _owner(pieces[piece])
    for link in range(links - 1, -1, -1):
        loss = timeline.losses[link]
        learn(timeline.delays, marks, pieces[loss["piece"]]["rank"], fatal)
        fatal += loss["taken_before"]
    return True


@step
def learn_from_trial(timeline: Timeline, longest: int) -> None:
    """Look for fatal delays of up to `longest` ticks among the losses of a trial that failed.

    Changes the timeline's reads, losses and fatal delays.
    """
    marks, pieces = timeline.marks[0], timeline.history.pieces
    # Backwards, because a task's fatal delay follows from those of the tasks that it displaces.
    for index in range(marks["losses"] - 1, -1, -1):
        loss, marks["reads"] = timeline.losses[index], 0
        piece = pieces[loss["piece"]]
        fatal, _ = _take(timeline, _owner(piece), loss["piece"], loss["bucket"], longest, loss)
        learn(timeline.delays, marks, piece["rank"], fatal)


@step
def _owner(piece: Any) -> tuple[int, int, int, int]:
    """A piece's task as a taker. It has no time to gain before the piece ends."""
    return piece["rank"], piece["window"], piece["end"], piece["due"]


@step
def _take(
    timeline: Timeline,
    taker: tuple[int, int, int, int],
    index: int,
    bucket: int,
    ticks: int,
    heaviest: Any,
) -> tuple[int, int]:
    """Let a task take `ticks` from later ranks, from the piece `index` of this bucket on.

    Returns how few of those ticks would already be fatal (NEVER if all are not known to be), and
    the most that one task loses. Changes `heaviest` to that loss, and the timeline's reads.
    """
    rank, window, now, due = taker
    closes = due if window == NONE else timeline.windows[window]["closes"]
    taken = most = taken_before = 0
    loser, bucket_end = NONE, timeline.buckets[bucket]["end"]
    while True:
        piece = timeline.history.pieces[index]
        share = min(min(piece["end"], closes) - now, ticks - taken)
        if piece["rank"] > rank and share > 0:
            if piece["rank"] != loser:  # else the piece continues one that a bucket's end has cut
                loser, taken_before = piece["rank"], taken
            taken += share
            if loser != IDLE:
                fatal = fatal_delay(timeline.delays, timeline.marks[0], loser)
                fatal = min(fatal, piece["due"] - piece["end"] + 1)
                if taken - taken_before >= fatal:
                    return taken_before + fatal, most
                if taken - taken_before > most:
                    most, heaviest["taken_before"] = taken - taken_before, taken_before
                    heaviest["piece"], heaviest["bucket"] = index, bucket
            if taken == ticks:
                return NEVER, most
        next_bucket = bucket
        if piece["end"] < closes:
            now, index = max(now, piece["end"]), index + 1
            next_bucket += piece["end"] == bucket_end
        elif window == NONE:
            return taken + 1, most
        else:
            # A shared rank could make up for its loss between the taker's two windows.
            later, loser = timeline.windows[window + 1], NONE
            now, closes, next_bucket = later["opens"], min(later["closes"], due), later["bucket"]
            window = window + 1 if closes < due else NONE
        if next_bucket != bucket:
            bucket = next_bucket
            index, bucket_end = read_row(timeline, bucket), timeline.buckets[bucket]["end"]
