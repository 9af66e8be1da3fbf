"""The dynamic programme: the most bytes that allowed runs can carry without overlapping.

It sweeps along the slots in view. An opening's `lead` is its best start so far: the most bytes
before that start, less the opening's own running sum there. So each slot of each opening is
looked at once as a start and once as an end.
"""

from clearing.engine.antennas.book import ENDLESS, Book, Row, slots_ahead
from clearing.engine.antennas.openings import bytes_before, latest_start
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import NONE
from clearing.engine.kernel import step


@step
def most_bytes(book: Book, scratch: Scratch, task: Row, count: int) -> tuple[int, int]:
    """The most that a task's `count` openings carry, and their end. There is at least one.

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
