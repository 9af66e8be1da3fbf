"""How a replay differs from the selection, and which of the trace's verdicts that puts in doubt.

Invariants, after each turn of a replay:
- A bucket that is not marked holds the same row as it did in the selection after that turn.
- An option that is not in doubt fits, in its own turn, exactly if it did in the selection.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import Flags
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book, Ticks
from clearing.engine.pooled.timeline import Timeline
from clearing.engine.pooled.trace import Trace


class Difference(NamedTuple):
    bucket_marked: Flags
    option_in_doubt: Flags
    task_in_doubt: Flags  # [position] -> one of its options is in doubt
    extra_slack: Ticks  # [station] -> the replay's slack less the selection's


def new_difference(book: Book, trace: Trace) -> Difference:
    return Difference(
        bucket_marked=np.empty(len(book.buckets), np.bool_),
        option_in_doubt=np.empty(len(trace.fitted), np.bool_),
        task_in_doubt=np.empty(book.bidders, np.bool_),
        extra_slack=np.empty(len(book.capacity), np.int64),
    )


@step
def forget(book: Book, difference: Difference, position: int) -> None:
    """Start a replay that has agreed with the selection up to this position."""
    difference.bucket_marked[:] = False
    difference.option_in_doubt[book.first_option[position] :] = False
    difference.task_in_doubt[position:] = False
    difference.extra_slack[:] = 0


@step
def note_skipped_turn(trace: Trace, difference: Difference, position: int) -> None:
    """The replay does not do what the selection did in this turn."""
    turn = trace.turns[position]
    for index in range(turn["first_change"], turn["end_change"]):
        _mark(trace, difference, trace.changes[index]["bucket"], position)
    difference.extra_slack[turn["station"]] += turn["work"]


@step
def note_own_admission(
    book: Book, trace: Trace, timeline: Timeline, difference: Difference, position: int, option: int
) -> None:
    """The replay has committed a trial of its own in this turn."""
    for index in range(timeline.marks[0]["trial_buckets"]):
        _mark(trace, difference, timeline.trial[index]["bucket"], position)
    difference.extra_slack[book.options[option]["station"]] -= book.options[option]["work"]


@step
def least_extra_slack(difference: Difference) -> int:
    least = difference.extra_slack[0]
    for extra in difference.extra_slack:
        least = min(least, extra)
    return int(least)


@step
def _mark(trace: Trace, difference: Difference, bucket: int, position: int) -> None:
    if difference.bucket_marked[bucket]:
        return
    difference.bucket_marked[bucket] = True
    for index in range(trace.first_watcher[bucket], trace.first_watcher[bucket + 1]):
        watcher = trace.watchers[index]
        # An option that was shut out while the bucket still agreed is shut out in the replay
        # too, and stations only fill up, so no later difference brings it back.
        if watcher["until"] <= position:
            break
        difference.option_in_doubt[watcher["option"]] = True
        difference.task_in_doubt[watcher["position"]] = True
