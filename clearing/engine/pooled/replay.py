"""The `replay` search: continue the selection without one winner until a rival shuts it out.

Nearly every turn of a replay repeats the selection, so it is copied from the trace. A turn is
thought through again only if one of the task's options is in doubt (see difference.py), or if
the stations' slack has drifted far enough to reorder them.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.difference import (
    Difference,
    forget,
    least_extra_slack,
    new_difference,
    note_own_admission,
    note_skipped_turn,
)
from clearing.engine.pooled.placement import admit, first_that_fits, fitting_option, slack_after
from clearing.engine.pooled.timeline import Timeline, commit, empty_timeline, fork, sibling
from clearing.engine.pooled.trace import NO_CONTEST, Trace


def replay_rivals(book: Book, trace: Trace, rising_winners: Indexes) -> Indexes:
    prefix = empty_timeline(book, frozen=trace.pieces)
    difference = new_difference(book, trace)
    rivals = np.empty_like(rising_winners)
    _replay_each(book, trace, prefix, sibling(prefix), difference, rising_winners, rivals)
    return rivals


@kernel
def _replay_each(
    book: Book,
    trace: Trace,
    prefix: Timeline,
    timeline: Timeline,
    difference: Difference,
    rising_winners: Indexes,
    rivals: Indexes,
) -> None:
    reached = 0
    for index, winner in enumerate(rising_winners):
        for position in range(reached, winner):
            _copy_turn(trace, prefix, position)
        reached = winner
        fork(prefix, timeline)
        rivals[index] = _replay_without(book, trace, timeline, difference, winner)


@step
def _replay_without(
    book: Book, trace: Trace, timeline: Timeline, difference: Difference, winner: int
) -> int:
    forget(book, difference, winner)
    note_skipped_turn(trace, difference, winner)
    least_extra = least_extra_slack(difference)
    # One option that still fits is witness enough, and those before it never fit again.
    witness = fitting_option(book, timeline, winner, book.first_option[winner])
    first_read, last_read = _trial_span(timeline)

    for position in range(winner + 1, book.bidders):
        turn = trace.turns[position]
        option = turn["option"]
        # No station has gained on the selection's choice by more than this.
        drift = difference.extra_slack[turn["station"]] - least_extra
        if difference.task_in_doubt[position] or drift >= turn["lead"]:
            option = _choose_again(book, trace, timeline, difference, position)

        if option != turn["option"] or (option != NONE and difference.option_in_doubt[option]):
            first, last = _take_own_turn(book, trace, timeline, difference, position, option)
            least_extra = least_extra_slack(difference)
        else:
            first, last = _copy_turn(trace, timeline, position)

        if first <= last_read and last >= first_read:
            witness = fitting_option(book, timeline, winner, witness)
            if witness == NONE:
                return position
            first_read, last_read = _trial_span(timeline)
    return NONE


@step
def _choose_again(
    book: Book, trace: Trace, timeline: Timeline, difference: Difference, position: int
) -> int:
    """The task's best option that fits, or NONE. Only options in doubt are tested."""
    options = range(book.first_option[position], book.first_option[position + 1])
    sure, sure_slack = NONE, NO_CONTEST
    for option in options:
        if trace.fitted[option] and not difference.option_in_doubt[option]:
            slack = slack_after(book, timeline, option)
            if slack < sure_slack:
                sure, sure_slack = option, slack
    count = 0
    for option in options:
        if difference.option_in_doubt[option]:
            slack = slack_after(book, timeline, option)
            if slack < sure_slack or (slack == sure_slack and option < sure):
                timeline.candidates[count] = option
                count += 1
    better = first_that_fits(book, timeline, count)
    return sure if better == NONE else better


@step
def _copy_turn(trace: Trace, timeline: Timeline, position: int) -> tuple[int, int]:
    """Do as the selection did. Returns the first and the last bucket changed."""
    turn = trace.turns[position]
    if turn["option"] == NONE:
        return NONE, NONE
    for index in range(turn["first_change"], turn["end_change"]):
        timeline.head[trace.changes[index]["bucket"]] = trace.changes[index]["head"]
    timeline.slack[turn["station"]] -= turn["work"]
    first, last = trace.changes[turn["first_change"]], trace.changes[turn["end_change"] - 1]
    return first["bucket"], last["bucket"]


@step
def _take_own_turn(
    book: Book, trace: Trace, timeline: Timeline, difference: Difference, position: int, option: int
) -> tuple[int, int]:
    """Admit this option, if any, instead. Returns the first and the last bucket changed."""
    note_skipped_turn(trace, difference, position)
    if option == NONE:
        return NONE, NONE
    if difference.option_in_doubt[option]:
        commit(book, timeline, option)  # its trial was the last one that _choose_again made
    else:
        admit(book, timeline, option)
    note_own_admission(book, trace, timeline, difference, position, option)
    return _trial_span(timeline)


@step
def _trial_span(timeline: Timeline) -> tuple[int, int]:
    last = timeline.marks[0]["trial_buckets"] - 1
    return timeline.trial[0]["bucket"], timeline.trial[last]["bucket"]
