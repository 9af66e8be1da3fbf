"""The `replay` search: continue the selection without one winner until a rival shuts it out.

Nearly every turn of a replay repeats the selection, and is not even visited. A turn is thought
through again only if one of its verdicts is in doubt (difference.py), or if drift reorders its
stations (drift.py). The winner's witness, one option that still fits, is tested again whenever a
turn changes a bucket that it read.

Every function here may change the difference.
"""

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fitting.fit import fits
from clearing.engine.pooled.fitting.history import changes_around
from clearing.engine.pooled.fitting.timeline import Timeline, read_span
from clearing.engine.pooled.placement import line_up
from clearing.engine.pooled.pricing.agenda import first_doubt, is_doubted, strike_off
from clearing.engine.pooled.pricing.difference import Difference, catch_up, forget, take_own_turn
from clearing.engine.pooled.pricing.drift import first_reordered
from clearing.engine.pooled.pricing.lookahead import look_ahead
from clearing.engine.pooled.pricing.trace import Trace


@kernel
def replay_each(
    book: Book, trace: Trace, difference: Difference, winners: Indexes, rivals: Indexes
) -> None:
    """Fills in each winner's rival, or NONE."""
    timeline, agenda, ahead = difference.timeline, difference.agenda, difference.doubts_ahead
    for index, winner in enumerate(winners):
        forget(trace, difference)
        # The option that a task tries last is the likeliest to stay free.
        witness, first_read, last_read = book.first_option[winner + 1] - 1, NONE, NONE
        position, retest_after, reordered, looked_to = winner, winner, False, 0
        while position < book.bidders:
            timeline.marks[0]["turn"] = position
            catch_up(book, trace, difference, position)
            option, copied = NONE, False
            if position != winner:
                option, copied = _decide(book, trace, difference, position, reordered)
            if not copied:
                take_own_turn(book, trace, difference, position, option)
                if option != NONE:
                    first, last = read_span(timeline)
                    if first <= last_read and last >= first_read:
                        retest_after = position

            if position == retest_after:
                timeline.marks[0]["turn"] = position + 1
                catch_up(book, trace, difference, winner)
                witness = _find_witness(book, timeline, winner, witness)
                if witness == NONE:
                    break
                first_read, last_read = read_span(timeline)
                retest_after = _next_change(book, trace, timeline, witness)

            end = book.first_option[retest_after]
            doubt = first_doubt(agenda, book.first_option[position + 1], end)
            if looked_to <= doubt < end:
                looked_to = look_ahead(book, trace, timeline, agenda, doubt, ahead)
            due = book.options[doubt]["position"] if doubt < end else retest_after
            position, reordered = first_reordered(trace.calls, difference.drift, position, due)
        rivals[index] = position if witness == NONE else NONE


@step
def _decide(
    book: Book, trace: Trace, difference: Difference, position: int, reordered: bool
) -> tuple[int, bool]:
    """The task's best option that fits, or NONE, and whether the selection's turn can be copied.

    If it cannot, the option's trial was the last.
    """
    timeline, agenda = difference.timeline, difference.agenda
    chosen, end = trace.turns[position]["option"], book.first_option[position + 1]
    # Usually every refusal stands, and then the order of the options does not matter.
    last_tested = first_doubt(agenda, book.first_option[position], end)
    while last_tested < end:
        if last_tested != chosen:
            if fits(timeline, book.options[last_tested], False):
                break
            strike_off(agenda, last_tested)
        last_tested = first_doubt(agenda, last_tested + 1, end)
    if last_tested == end and not reordered and (chosen == NONE or not is_doubted(agenda, chosen)):
        return chosen, True

    for index in range(_line_up_again(book, trace, difference, position)):
        option = difference.line[index]["option"]
        if option == chosen and not is_doubted(agenda, chosen):
            return chosen, True
        is_known = option == last_tested and index == 0
        if is_known or fits(timeline, book.options[option], option == chosen):
            return option, False
    return NONE, chosen == NONE


@step
def _line_up_again(book: Book, trace: Trace, difference: Difference, position: int) -> int:
    """Line up the task's options, but for refusals that stand. Returns how many."""
    first, count = book.first_option[position], 0
    for place in range(book.first_option[position + 1] - first):
        slack, option = 0, first + place
        if book.best_fit:
            entry = trace.lines[first + place]
            slack = entry["slack"] + difference.drift.extra_slack[entry["station"]]
            option = entry["option"]
        if place >= trace.turns[position]["refused"] or is_doubted(difference.agenda, option):
            count = line_up(difference.line, count, slack, option, NONE)
    return count


@step
def _find_witness(book: Book, timeline: Timeline, winner: int, witness: int) -> int:
    """This option if it fits, or else an earlier one. One that has failed never fits again."""
    for option in range(witness, book.first_option[winner] - 1, -1):
        if fits(timeline, book.options[option], option == witness):
            return option
    return NONE


@step
def _next_change(book: Book, trace: Trace, timeline: Timeline, witness: int) -> int:
    """The first turn to come that could change, unvisited, what the witness has just read."""
    start, cut_off = timeline.marks[0]["turn"], trace.cut_off[book.options[witness]["station"]]
    turn = cut_off if cut_off >= start else book.bidders
    for index in range(timeline.marks[0]["reads"]):
        bucket = timeline.reads[index]["bucket"]
        if timeline.head[bucket] == NONE:
            turn = min(turn, changes_around(trace.history, bucket, start)[1])
    return int(turn)
