"""The exact fit test: whether any valid way to add or lengthen contacts carries a task."""

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Book, Row, slots_ahead
from clearing.engine.antennas.fullest import most_bytes
from clearing.engine.antennas.openings import add_openings, bytes_in
from clearing.engine.antennas.schedule import Schedule, layer_at
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import Records
from clearing.engine.kernel import step


@step
def fits(book: Book, schedule: Schedule, scratch: Scratch, position: int, turn: int) -> bool:
    """Whether the task at this position fits the schedule as this turn found it."""
    task, openings = book.tasks[position], scratch.openings
    missing = missing_bytes(book, schedule, task, turn)
    if missing <= 0:
        return True
    count = 0
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        listed = count
        count = add_openings(book, schedule, task, window, turn, openings, count)
        for opening in openings[listed:count]:
            if bytes_in(book.carried, opening, opening["first"], opening["end"]) >= missing:
                return True
    return (
        add_up_to(book.carried, openings[:count], missing)
        and most_bytes(book, scratch, task, count)[0] >= missing
    )


@step
def missing_bytes(book: Book, schedule: Schedule, task: Row, turn: int) -> int:
    """What the spare bytes of its satellite's contacts leave of a task; 0 or less if nothing."""
    missing: int = task["bytes"]
    satellite, seen = task["satellite"], task["arrival"]
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        first, seen = slots_ahead(book.passes[window], seen, task["end"])
        for slot in range(first, seen):
            missing -= schedule.layers[layer_at(schedule, satellite, slot, turn)]["spare"]
        if missing <= 0:
            break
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
