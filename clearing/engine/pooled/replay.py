"""The `replay` search: continue the selection without one winner until a rival shuts it out.

Nearly every turn of a replay repeats the selection, and is not even visited. A turn is thought
through again only if one of its verdicts is in doubt (difference.py), or if drift reorders its
stations (drift.py). The winner's witness, one option that still fits, is tested again whenever a
turn changes a bucket that it read.
"""

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.agenda import first_turn, is_doubted, take
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.difference import Difference, catch_up, forget, take_own_turn
from clearing.engine.pooled.drift import first_reordered
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.history import version_before
from clearing.engine.pooled.placement import line_up
from clearing.engine.pooled.timeline import Timeline
from clearing.engine.pooled.trace import Trace


@kernel
def replay_each(
    book: Book, trace: Trace, difference: Difference, winners: Indexes, rivals: Indexes
) -> None:
    """Fill in each winner's rival, or NONE. Changes the difference, which is scratch space."""
    for index in range(len(winners)):
        forget(book, trace, difference)
        rivals[index] = _replay_without(book, trace, difference, int(winners[index]))


@step
def _replay_without(book: Book, trace: Trace, difference: Difference, winner: int) -> int:
    timeline = difference.timeline
    witness, first_read, last_read = int(book.first_option[winner]), NONE, NONE
    position = retest_after = winner
    while position < book.bidders:
        timeline.marks[0]["turn"] = position
        chosen = trace.turns[position]["option"]
        if chosen != NONE:
            catch_up(book, trace, difference, chosen, position)
        option, copied = NONE, False
        if position != winner:
            option, copied = _choose_again(book, trace, difference, position)
        if not copied:
            take_own_turn(book, trace, difference, position, option)
            if option != NONE:
                first, last = _trial_span(timeline)
                if first <= last_read and last >= first_read:
                    retest_after = position

        if position == retest_after:
            timeline.marks[0]["turn"] = position + 1
            witness = _find_witness(book, trace, difference, winner, witness, position)
            if witness == NONE:
                return position
            first_read, last_read = _trial_span(timeline)
            retest_after = _next_change(book, trace, timeline, witness, position + 1)

        doubted = first_turn(difference.agenda, position, retest_after)
        position = first_reordered(trace.close_calls, difference.drift, position + 1, doubted)
    return NONE


@step
def _choose_again(
    book: Book, trace: Trace, difference: Difference, position: int
) -> tuple[int, bool]:
    """The task's best option that fits, or NONE, and whether the selection's turn still stands.

    If it does not, the option's trial was the last. Changes the difference.
    """
    turn, first = trace.turns[position], book.first_option[position]
    doubts, candidates = take(difference.agenda, position), difference.timeline.candidates
    count = 0
    for place in range(book.first_option[position + 1] - first):
        if place < turn["refused"] and not is_doubted(doubts, place):
            continue
        slack, option = 0, first + place
        if book.best_fit:
            entry = trace.lines[first + place]
            slack = entry["slack"] + difference.drift.extra_slack[entry["station"]]
            option = entry["option"]
        count = line_up(candidates, count, slack, option, NONE)
    for index in range(count):
        option = candidates[index]["option"]
        if option == turn["option"] and not is_doubted(doubts, turn["refused"]):
            return option, True
        catch_up(book, trace, difference, option, position)
        if fits(book, difference.timeline, option):
            return option, False
    return NONE, turn["option"] == NONE


@step
def _find_witness(
    book: Book, trace: Trace, difference: Difference, winner: int, first: int, position: int
) -> int:
    """The winner's first option, from `first` on, that fits; those before it never fit again.

    Changes the difference.
    """
    for option in range(first, book.first_option[winner + 1]):
        catch_up(book, trace, difference, option, position)
        if fits(book, difference.timeline, option):
            return option
    return NONE


@step
def _next_change(book: Book, trace: Trace, timeline: Timeline, witness: int, start: int) -> int:
    """The first turn from `start` on that could change, unvisited, what the witness has read."""
    history, cut_off = trace.history, trace.cut_off[book.options[witness]["station"]]
    turn = cut_off if cut_off >= start else book.bidders
    for index in range(timeline.marks[0]["trial"]):
        bucket = timeline.trial[index]["bucket"]
        if timeline.head[bucket] == NONE:
            version = version_before(history, bucket, start) + 1
            if version < history.first_version[bucket + 1]:
                turn = min(turn, history.versions[version]["turn"])
    return int(turn)


@step
def _trial_span(timeline: Timeline) -> tuple[int, int]:
    last = timeline.marks[0]["trial"] - 1
    return timeline.trial[0]["bucket"], timeline.trial[last]["bucket"]
