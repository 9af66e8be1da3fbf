"""The exact fit test: whether any valid way to add or lengthen contacts serves a task."""

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import ENDLESS, Book, Row, may_use, slots_ahead
from clearing.engine.antennas.minutes import first_empty_run, widened
from clearing.engine.antennas.openings import (
    OWN_CONTACTS,
    add_openings,
    bytes_before,
    bytes_in,
    latest_start,
)
from clearing.engine.antennas.schedule import Schedule, layer_at
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import routine, step


@step
def _fits(book: Book, schedule: Schedule, scratch: Scratch, position: int, turn: int) -> bool:
    """Whether the task at this position fits the schedule as this turn found it."""
    task, openings = book.tasks[position], scratch.openings
    missing = missing_of(book, schedule, scratch, task, turn)
    if missing <= 0:
        return True
    # The same task is tested again and again, and the pass that sufficed last time usually does.
    count, index = 0, scratch.witness[0]
    for _ in range(task["first_pass"], task["end_pass"]):
        index = index if task["first_pass"] <= index < task["end_pass"] else task["first_pass"]
        listed, window = count, book.task_passes[index]
        count = add_openings(book, schedule, task, window, 0, turn, openings, count)
        for opening in openings[listed:count]:
            if _holds_alone(book, schedule, task, opening, turn) >= missing:
                scratch.witness[0] = index
                return True
        index += 1
    return (
        not task["slots"]
        and add_up_to(book.carried, openings[:count], missing)
        and most_bytes(book, scratch, task, count)[0] >= missing
    )


@step
def _holds_alone(book: Book, schedule: Schedule, task: Row, opening: Row, turn: int) -> int:
    """The bytes, or the unbroken slots, that one whole opening gives a task."""
    if not task["slots"]:
        return bytes_in(book.carried, opening, opening["first"], opening["end"])
    first, end = widened(schedule, task, opening, turn)
    return end - first


@routine
def missing_of(book: Book, schedule: Schedule, scratch: Scratch, task: Row, turn: int) -> int:
    """The bytes or slots for which a task needs new runs; 0 or less if its contacts have room."""
    if task["slots"]:
        return task["slots"] if first_empty_run(book, schedule, task, turn) == NONE else 0
    missing: int = task["bytes"]
    satellite, seen = task["satellite"], task["arrival"]
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        if scratch.skipped[window] & OWN_CONTACTS:
            continue
        first, seen = slots_ahead(book.passes[window], seen, task["end"])
        for slot in range(first, seen):
            layer = schedule.layers[layer_at(schedule, satellite, slot, turn)]
            if layer["spare"] and may_use(book, task, layer["pass"]):
                missing -= layer["spare"]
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


@routine
def last_turn_to_fit(
    book: Book, schedule: Schedule, scratch: Scratch, position: int, fitted: int, turn: int
) -> int:
    """The last turn up to this one at which a task fits, given that it did at an earlier one.

    If that is not this turn, it is the turn that left no room. A task that has stopped fitting
    never fits again, so bisection finds it.
    """
    failed = turn + 1
    while failed - fitted > 1:
        if _fits(book, schedule, scratch, position, turn):
            fitted = turn
        else:
            failed = turn
        turn = (fitted + failed) // 2
    return fitted


@routine
def most_bytes(book: Book, scratch: Scratch, task: Row, count: int) -> tuple[int, int]:
    """The most that a task's `count` openings carry, and their end. There is at least one.

    This dynamic programme sweeps along the slots in view. An opening's `lead` is its best start so
    far: the most bytes before that start, less the opening's own running sum there. So each slot
    of each opening is looked at once as a start and once as an end.

    It fills `scratch.fullest`, in which the last run stands at that end, and the run before each
    run stands at that run's first slot.
    """
    openings, fullest, at_slot = scratch.openings, scratch.fullest, scratch.at_slot
    seen, end = book.slots, 0
    for index, opening in enumerate(openings[:count]):
        first = opening["first"]
        opening["next_start"], opening["lead"] = first, -ENDLESS
        opening["same_first"], at_slot[first] = at_slot[first], index
        seen, end = min(seen, first), max(end, opening["end"])

    best, active = fullest[seen], 0
    best["bytes"], best["opening"] = 0, NONE
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        first, seen = slots_ahead(book.passes[window], seen, end)
        for slot in range(first, seen):
            index, at_slot[slot] = at_slot[slot], NONE
            while index != NONE:
                scratch.active[active] = index
                index, active = openings[index]["same_first"], active + 1
            fullest[slot] = fullest[slot + 1] = best
            best = fullest[slot + 1]
            active = _end_runs(book, scratch, active, slot + 1)
    return best["bytes"], end


@step
def _end_runs(book: Book, scratch: Scratch, active: int, end: int) -> int:
    """Improve `fullest[end]` by a run with that end. Returns how many openings stay active.

    Ties go to no run, then to the first antenna, then to the shortest run.
    """
    best, best_antenna, kept = scratch.fullest[end], NONE, 0
    for index in scratch.active[:active]:
        opening = scratch.openings[index]
        for first in range(opening["next_start"], latest_start(opening, end) + 1):
            lead = scratch.fullest[first]["bytes"] - bytes_before(book.carried, opening, first)
            opening["next_start"] = first + 1
            if lead >= opening["lead"]:
                opening["lead"], opening["lead_first"] = lead, first
        total = opening["lead"] + bytes_before(book.carried, opening, end)
        if total > best["bytes"] or (total == best["bytes"] and opening["antenna"] < best_antenna):
            best["bytes"], best["opening"], best_antenna = total, index, opening["antenna"]
            best["first"], best["end"] = opening["lead_first"], end
        if end < opening["end"]:
            scratch.active[kept] = index
            kept += 1
    return kept
