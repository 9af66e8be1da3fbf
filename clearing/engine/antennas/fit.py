"""The exact fit test: whether any valid way to add or lengthen contacts carries a task."""

from clearing.contracts.runs import Integers
from clearing.engine.antennas.book import ENDLESS, Book, Row
from clearing.engine.antennas.openings import add_openings, bytes_before, bytes_in, latest_start
from clearing.engine.antennas.schedule import Schedule, layer_at
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import Records
from clearing.engine.kernel import step


@step
def fits(book: Book, schedule: Schedule, scratch: Scratch, position: int, turn: int) -> bool:
    """Whether the task at this position fits the schedule as this turn found it."""
    task, openings = book.tasks[position], scratch.openings
    missing = missing_bytes(schedule, task, turn)
    if missing <= 0:
        return True
    count = 0
    for index in range(task["first_pass"], task["end_pass"]):
        listed = count
        count = add_openings(book, schedule, task, book.task_passes[index], turn, openings, count)
        for opening in openings[listed:count]:
            if bytes_in(book.carried, opening, opening["first"], opening["end"]) >= missing:
                return True
    return (
        add_up_to(book.carried, openings[:count], missing)
        and most_bytes(book, openings[:count], scratch.most) >= missing
    )


@step
def missing_bytes(schedule: Schedule, task: Row, turn: int) -> int:
    """What the spare bytes of its satellite's contacts leave of a task; 0 or less if nothing."""
    missing: int = task["bytes"]
    for slot in range(task["arrival"], task["end"]):
        missing -= schedule.layers[layer_at(schedule, task["satellite"], slot, turn)]["spare"]
    return missing


@step
def add_up_to(carried: Integers, openings: Records, missing: int) -> bool:
    """Whether the openings would do if the satellite could use them all at once."""
    for opening in openings:
        missing -= bytes_in(carried, opening, opening["first"], opening["end"])
        if missing <= 0:
            return True
    return False


@step
def most_bytes(book: Book, openings: Records, most: Integers) -> int:
    """The most that allowed runs carry without overlapping. It fills `most` along the way.

    The openings are in the order of their passes, and there is at least one. An opening's `lead`
    is the best start so far for a run of it: the most bytes before that start, less its own.
    """
    first, last = span(openings)
    for opening in openings:
        opening["next_start"], opening["lead"] = opening["first"], -ENDLESS
    best = most[first] = 0
    oldest = newest = 0
    for end in range(first + 1, last + 1):
        while newest < len(openings) and book.passes[openings[newest]["pass"]]["first"] < end:
            newest += 1
        while openings[oldest]["end"] < end:
            oldest += 1
        for opening in openings[oldest:newest]:
            if not opening["first"] < end <= opening["end"]:
                continue
            for start in range(opening["next_start"], latest_start(opening, end) + 1):
                lead = most[start] - bytes_before(book.carried, opening, start)
                opening["next_start"], opening["lead"] = start + 1, max(opening["lead"], lead)
            best = max(best, opening["lead"] + bytes_before(book.carried, opening, end))
        most[end] = best
    return best


@step
def span(openings: Records) -> tuple[int, int]:
    """Their earliest first slot and their latest end."""
    first, end = ENDLESS, 0
    for opening in openings:
        first, end = min(first, opening["first"]), max(end, opening["end"])
    return first, end


@step
def shut_out_by(
    book: Book, schedule: Schedule, scratch: Scratch, position: int, fitted: int, failed: int
) -> int:
    """The turn that left no room for a task, which fitted at one turn and not at a later one.

    A task that has stopped fitting never fits again, so bisection finds it.
    """
    while failed - fitted > 1:
        middle = (fitted + failed) // 2
        if fits(book, schedule, scratch, position, middle):
            fitted = middle
        else:
            failed = middle
    return fitted
