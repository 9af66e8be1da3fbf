"""How a replay differs from the selection, and which of the trace's verdicts that puts in doubt.

Invariants, after each turn of a replay:
- A bucket that its timeline does not own holds the row that the history has after that turn.
- An option that the selection tried in a later turn, and that is not in doubt, gets the same
  verdict in the replay.

Every function here changes the difference, and nothing else.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fitting.fit import admit
from clearing.engine.pooled.fitting.history import row_before, same_rows
from clearing.engine.pooled.fitting.timeline import (
    Timeline,
    commit,
    following,
    set_row,
    start_again,
)
from clearing.engine.pooled.placement import new_line
from clearing.engine.pooled.pricing.agenda import Agenda, clear_agenda, new_agenda
from clearing.engine.pooled.pricing.drift import Drift, choose_tier, end_drift, new_drift
from clearing.engine.pooled.pricing.lookahead import DOUBTS_AHEAD
from clearing.engine.pooled.pricing.trace import Trace
from clearing.engine.pooled.pricing.watchers import alert, expect_alert


class Difference(NamedTuple):
    timeline: Timeline
    agenda: Agenda
    drift: Drift
    # These hold the number of one of the timeline's starts, and so need no clearing.
    alerted_in: Indexes  # [node] -> the last start that alerted its watchers
    taken_over_in: Indexes  # [station] -> the last start that took it over
    line: Records  # CANDIDATE; scratch space
    doubts_ahead: Indexes  # scratch space


def new_difference(book: Book, trace: Trace) -> Difference:
    return Difference(
        timeline=following(book, trace.history),
        agenda=new_agenda(len(book.options)),
        drift=new_drift(len(book.capacity)),
        alerted_in=np.zeros(2 * len(book.buckets), np.int32),
        taken_over_in=np.zeros(len(book.capacity), np.int32),
        line=new_line(book),
        doubts_ahead=np.empty(DOUBTS_AHEAD, np.int32),
    )


@step
def forget(trace: Trace, difference: Difference) -> None:
    """Agree with the selection again."""
    start_again(difference.timeline)
    end_drift(trace.calls, difference.drift)
    clear_agenda(difference.agenda)


@step
def take_own_turn(
    book: Book, trace: Trace, difference: Difference, position: int, option: int
) -> None:
    """Admit this option, whose trial was the last, or NONE, instead of copying the selection."""
    timeline, turn = difference.timeline, trace.turns[position]
    marks = timeline.marks[0]
    settled = marks["owned"]
    # The history moves on in this turn, so hold on to the rows that it is about to replace.
    for index in range(turn["first_change"], turn["end_change"]):
        bucket = trace.changed[index]
        if timeline.head[bucket] == NONE:
            set_row(timeline, bucket, row_before(trace.history, bucket, position))
    if option != NONE:
        commit(timeline)
    for index in range(settled, marks["owned"]):
        expect_alert(trace.watchers, timeline.owned[index])
    # A bucket that is newly owned, but agrees with the history after this turn, is given back.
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
        choose_tier(trace.calls, difference.drift, position)


@step
def catch_up(book: Book, trace: Trace, difference: Difference, position: int) -> None:
    """Call this before a test of the task's options, whose stations may have been cut off."""
    timeline = difference.timeline
    start, turn = timeline.marks[0]["start"], timeline.marks[0]["turn"]
    if turn < trace.first_cut_off:
        return
    for option in book.options[book.first_option[position] : book.first_option[position + 1]]:
        station = option["station"]
        if turn >= trace.cut_off[station] and difference.taken_over_in[station] != start:
            difference.taken_over_in[station] = start
            lacking = trace.turns[trace.cut_off[station] : turn]
            _repeat_admissions(timeline, book.options, lacking, station)
            # From this turn on, verdicts watch all of its buckets, so one alert reaches them.
            _alert(trace, difference, book.first_bucket[station], turn - 1)


@step
def _repeat_admissions(timeline: Timeline, options: Records, turns: Records, station: int) -> None:
    """Changes the timeline: admit this station's winners among these turns."""
    for turn in turns:
        if turn["option"] != NONE and options[turn["option"]]["station"] == station:
            admit(timeline, options[turn["option"]])


@step
def _alert(trace: Trace, difference: Difference, bucket: int, position: int) -> None:
    start = difference.timeline.marks[0]["start"]
    alert(trace.watchers, difference.alerted_in, start, difference.agenda, bucket, position)


@step
def _add_slack(book: Book, difference: Difference, option: int, sign: int) -> None:
    if option != NONE:
        record = book.options[option]
        difference.drift.extra_slack[record["station"]] += sign * record["work"]
