"""The fit and the run of a task of minutes. Released, so frozen.

It holds consecutive slots of one antenna, each of which is new or is empty in a contact. Every
contact serves some task, so those slots never reach across one: they lie in one contact, or in
one opening and the empty ends of the contacts that touch it.
"""

from clearing.engine.antennas.book import Book, Row, may_use, slots_ahead
from clearing.engine.antennas.openings import latest_start
from clearing.engine.antennas.runs import Finish, no_finish, toll
from clearing.engine.antennas.schedule import Schedule, layer_at
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import routine, step


@routine
def first_empty_run(book: Book, schedule: Schedule, task: Row, turn: int) -> int:
    """Where the first run of empty slots that is long enough for a task begins, or NONE."""
    seen, length, place = task["arrival"], 0, (NONE, NONE)
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        first, seen = slots_ahead(book.passes[window], seen, task["end"])
        for slot in range(first, seen):
            layer = schedule.layers[layer_at(schedule, task["satellite"], slot, turn)]
            if layer["is_used"] or not may_use(book, task, layer["pass"]):
                length = 0
                continue
            length = length + 1 if (layer["pass"], layer["antenna"]) == place else 1
            place = layer["pass"], layer["antenna"]
            if length == task["slots"]:
                return slot + 1 - length
    return NONE


@step
def widened(schedule: Schedule, task: Row, run: Row, turn: int) -> tuple[int, int]:
    """The part of the lifetime in a run or an opening, and in the empty slots that touch it."""
    first, end = max(run["first"], task["arrival"]), min(run["end"], task["end"])
    while first > task["arrival"] and _is_empty(schedule, task, run, first - 1, turn):
        first -= 1
    while end < task["end"] and _is_empty(schedule, task, run, end, turn):
        end += 1
    return first, end


@step
def _is_empty(schedule: Schedule, task: Row, run: Row, slot: int, turn: int) -> bool:
    layer = schedule.layers[layer_at(schedule, task["satellite"], slot, turn)]
    return bool(layer["antenna"] == run["antenna"] and not layer["is_used"])


@routine
def cheapest_run(
    book: Book, schedule: Schedule, task: Row, turn: int, openings: Records, below: int
) -> Finish:
    """As `cheapest_finish`, for a run that holds the task. Its cost is its toll."""
    best = no_finish(below)
    for index, opening in enumerate(openings):
        earliest, latest_end = widened(schedule, task, opening, turn)
        for end in range(opening["first"] + 1, opening["end"] + 1):
            held_from = (latest_end if end == opening["end"] else min(end, task["end"])) - task[
                "slots"
            ]
            latest = latest_start(opening, end)
            if held_from < earliest or latest < opening["first"]:
                continue
            first = max(min(held_from, latest), opening["first"])
            cost, rank = toll(book, opening, first, end), end * book.antennas + opening["antenna"]
            if cost < best[0] or (cost == best[0] and rank < best[1]):
                best = cost, rank, index, first, end
    return best
