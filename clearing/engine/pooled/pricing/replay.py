"""The `replay` search: continue the selection without one winner until a rival shuts it out.

Nearly every turn of a replay repeats the selection, and is not even visited. A turn is thought
through again only if one of its verdicts is in doubt (difference.py), or if drift reorders its
stations (drift.py). The winner's witness, one option that still fits, is tested again whenever a
turn changes a bucket that it read.

Every step here may change the difference, and changes nothing else.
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
    """Fill in each winner's rival, or NONE."""
    for index in range(len(winners)):
        forget(trace, difference)
        rivals[index] = _replay_without(book, trace, difference, int(winners[index]))


@step
def _replay_without(book: Book, trace: Trace, difference: Difference, winner: int) -> int:
    timeline = difference.timeline
    witness, first_read, last_read = int(book.first_option[winner]), NONE, NONE
    position, retest_after, reordered = winner, winner, False
    looked_to = 0
    while position < book.bidders:
        timeline.marks[0]["turn"] = position
        catch_up(book, trace, difference, trace.turns[position]["option"], position)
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
            # Stations only fill up, so an option that has stopped fitting never fits again.
            while not _test(book, trace, difference, witness, position):
                witness += 1
                if witness == book.first_option[winner + 1]:
                    return position
            first_read, last_read = read_span(timeline)
            retest_after = _next_change(book, trace, timeline, witness, position + 1)

        end = book.first_option[retest_after]
        doubt = first_doubt(difference.agenda, book.first_option[position + 1], end)
        if looked_to <= doubt < end:
            looked_to = look_ahead(
                book, trace, timeline, difference.agenda, doubt, difference.doubts_ahead
            )
        due = book.options[doubt]["position"] if doubt < end else retest_after
        position, reordered = first_reordered(trace.close_calls, difference.drift, position, due)
    return NONE


@step
def _decide(
    book: Book, trace: Trace, difference: Difference, position: int, reordered: bool
) -> tuple[int, bool]:
    """The task's best option that fits, or NONE, and whether the selection's turn can be copied.

    If it cannot, the option's trial was the last.
    """
    agenda = difference.agenda
    chosen, end = trace.turns[position]["option"], book.first_option[position + 1]
    # Usually every refusal stands, and then the order of the options does not matter.
    option = first_doubt(agenda, book.first_option[position], end)
    while option < end:
        if option != chosen:
            if _test(book, trace, difference, option, position):
                break
            strike_off(agenda, option)
        option = first_doubt(agenda, option + 1, end)
    if option == end and not reordered:
        if chosen == NONE or not is_doubted(agenda, chosen):
            return chosen, True
        if _test(book, trace, difference, chosen, position):
            return chosen, False

    for index in range(_line_up_again(book, trace, difference, position)):
        option = difference.line[index]["option"]
        if option == chosen and not is_doubted(agenda, chosen):
            return chosen, True
        if _test(book, trace, difference, option, position):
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
def _test(book: Book, trace: Trace, difference: Difference, option: int, position: int) -> bool:
    catch_up(book, trace, difference, option, position)
    record = book.options[option]
    is_likely = record["position"] != position or option == trace.turns[position]["option"]
    return fits(difference.timeline, record, is_likely)


@step
def _next_change(book: Book, trace: Trace, timeline: Timeline, witness: int, start: int) -> int:
    """The first turn from `start` on that could change, unvisited, what the witness has read."""
    cut_off = trace.cut_off[book.options[witness]["station"]]
    turn = cut_off if cut_off >= start else book.bidders
    for index in range(timeline.marks[0]["reads"]):
        bucket = timeline.reads[index]["bucket"]
        if timeline.head[bucket] == NONE:
            turn = min(turn, changes_around(trace.history, bucket, start)[1])
    return int(turn)
