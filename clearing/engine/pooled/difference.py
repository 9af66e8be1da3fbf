"""How a replay differs from the selection, and which of the trace's verdicts that puts in doubt.

Invariants, after each turn of a replay:
- A bucket that its timeline does not own holds the row that the history has after that turn.
- An option that the selection tried in a later turn, and that is not in doubt, gets the same
  verdict in the replay.

Every step here changes the difference, and nothing else.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.agenda import Agenda, clear_agenda, new_agenda
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.drift import Drift, choose_tier, end_drift, new_drift
from clearing.engine.pooled.history import row_before, same_rows
from clearing.engine.pooled.placement import admit
from clearing.engine.pooled.timeline import (
    Timeline,
    commit,
    following,
    set_row,
    start_again,
)
from clearing.engine.pooled.trace import Trace
from clearing.engine.pooled.watchers import alert


class Difference(NamedTuple):
    timeline: Timeline
    agenda: Agenda
    drift: Drift
    replay: Indexes  # one number, which counts the replays, so that the next two need no clearing
    alerted_in: Indexes  # [node] -> the last replay that alerted its watchers
    taken_over_in: Indexes  # [station] -> the last replay that took it over


def new_difference(book: Book, trace: Trace) -> Difference:
    return Difference(
        timeline=following(book, trace.history),
        agenda=new_agenda(len(book.options)),
        drift=new_drift(len(book.capacity)),
        replay=np.zeros(1, np.int32),
        alerted_in=np.zeros(2 * len(book.buckets), np.int32),
        taken_over_in=np.zeros(len(book.capacity), np.int32),
    )


@step
def forget(trace: Trace, difference: Difference) -> None:
    """Agree with the selection again."""
    start_again(difference.timeline)
    end_drift(trace.close_calls, difference.drift)
    difference.replay[0] += 1
    clear_agenda(difference.agenda)


@step
def take_own_turn(
    book: Book, trace: Trace, difference: Difference, position: int, option: int
) -> None:
    """Admit this option, whose trial was the last, or NONE, instead of copying the selection."""
    timeline, turn = difference.timeline, trace.turns[position]
    marks = timeline.marks[0]
    settled = marks["owned"]
    for index in range(turn["first_change"], turn["end_change"]):
        bucket = trace.changed[index]
        if timeline.head[bucket] == NONE:
            set_row(timeline, bucket, row_before(trace.history, bucket, position))
    if option != NONE:
        commit(book, timeline)
    for index in range(settled, marks["owned"]):
        bucket = timeline.owned[index]
        row, end = row_before(trace.history, bucket, position + 1), book.buckets[bucket]["end"]
        if same_rows(timeline.history.pieces, timeline.head[bucket], row, end):
            timeline.head[bucket] = NONE
        else:
            timeline.owned[settled] = bucket
            settled += 1
            _alert(trace, difference, bucket, position)
    marks["owned"] = settled

    if book.best_fit and option != turn["option"]:
        _add_slack(book, difference, turn["option"], 1)
        _add_slack(book, difference, option, -1)
        choose_tier(trace.close_calls, difference.drift, position)


@step
def catch_up(book: Book, trace: Trace, difference: Difference, option: int, position: int) -> None:
    """Call this before the turn uses an option's station, whose history may have been cut off."""
    if position < trace.first_cut_off or option == NONE:
        return
    station = book.options[option]["station"]
    if position >= trace.cut_off[station] and (
        difference.taken_over_in[station] != difference.replay[0]
    ):
        _take_over(book, trace, difference, station, position)


@kernel
def _take_over(
    book: Book, trace: Trace, difference: Difference, station: int, position: int
) -> None:
    """Repeat the admissions that the history lacks, and visit each later turn that tried the
    station. Such turns watch all of its buckets, so alerting one is enough."""
    difference.taken_over_in[station] = difference.replay[0]
    for earlier in range(trace.cut_off[station], difference.timeline.marks[0]["turn"]):
        option = trace.turns[earlier]["option"]
        if option != NONE and book.options[option]["station"] == station:
            admit(book, difference.timeline, option)
    _alert(trace, difference, book.first_bucket[station], position)


@step
def _alert(trace: Trace, difference: Difference, bucket: int, position: int) -> None:
    replay = difference.replay[0]
    alert(trace.watchers, difference.alerted_in, replay, difference.agenda, bucket, position)


@step
def _add_slack(book: Book, difference: Difference, option: int, sign: int) -> None:
    if option != NONE:
        record = book.options[option]
        difference.drift.extra_slack[record["station"]] += sign * record["work"]
