"""One turn: the layers with which a task would be placed. Released, so frozen."""

import numpy as np

from clearing.engine.antennas.book import ENDLESS, Book, Row, may_use, rate_at, slots_ahead
from clearing.engine.antennas.choice import choose_cheaply, choose_fullest, note_run, trim
from clearing.engine.antennas.fit import add_up_to, most_bytes
from clearing.engine.antennas.minutes import cheapest_run, first_empty_run, widened
from clearing.engine.antennas.openings import OWN_CONTACTS, add_openings
from clearing.engine.antennas.schedule import IDLE, Schedule, layer_at
from clearing.engine.antennas.scratch import UNREAD, Scratch
from clearing.engine.arrays import NONE
from clearing.engine.kernel import step

# What a turn did, and what a replay needs in order to know that it would do so again.
TURN = np.dtype(
    [
        ("missing", np.int64),  # the bytes, or slots, for which it needed new runs
        ("sole_cost", np.int64),  # of its run, if one look settled that; else ENDLESS
        ("sole_pass", np.int64),  # of that run
        ("sole_antenna", np.int64),
        ("first_layer", np.int64),
        ("end_layer", np.int64),  # the same, if the task lost
    ]
)


@step
def draft(
    book: Book,
    schedule: Schedule,
    scratch: Scratch,
    position: int,
    missing: int,
    unread: int,
    turn: Row,
) -> None:
    """Fill in `turn`, and write its layers from its `first_layer` on. They are not yet laid.

    `missing` is from `missing_of`. So many passes in `scratch.unread` are read only if need be.
    """
    task = book.tasks[position]
    chosen, cost = 0, ENDLESS
    if missing > 0:
        chosen, cost = _choose_runs(book, schedule, scratch, position, missing, unread)
    turn["missing"], turn["sole_cost"] = missing, cost
    turn["sole_pass"] = NONE if cost == ENDLESS else scratch.runs[0]["pass"]
    turn["sole_antenna"] = NONE if cost == ENDLESS else scratch.runs[0]["antenna"]
    turn["end_layer"] = turn["first_layer"]
    if missing > 0 and not chosen:
        return
    first, end = task["arrival"], task["end"]
    if task["slots"]:
        if chosen:
            first, _ = widened(schedule, task, scratch.runs[0], position)
        else:
            first = first_empty_run(book, schedule, task, position)
        end = first + task["slots"]
    else:
        trim(book, task, scratch.runs[:chosen], missing)
    _fill_slots(book, schedule, scratch, position, chosen, first, end, turn)


@step
def _choose_runs(
    book: Book, schedule: Schedule, scratch: Scratch, position: int, missing: int, unread: int
) -> tuple[int, int]:
    """As `choose_cheaply`, but it chooses no run only if the task does not fit."""
    task, openings = book.tasks[position], scratch.openings
    for is_first_try in (True, False):
        count, unseen = 0, 0.0
        for index in scratch.unread[:unread]:
            if is_first_try:
                unseen += scratch.bounds[index]["bytes"]
            else:
                scratch.skipped[book.task_passes[index]] = scratch.bounds[index]["shut"]
        for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
            skipped = scratch.skipped[window]
            if skipped != UNREAD:
                count = add_openings(
                    book, schedule, task, window, skipped, position, openings, count
                )
        if task["slots"]:
            cost, _, index, first, end = cheapest_run(
                book, schedule, task, position, openings[:count], ENDLESS
            )
            if index == NONE:
                break
            note_run(book, scratch.runs[0], openings[index], first, end)
            return 1, cost
        if unseen < missing and not add_up_to(
            book.carried, openings[:count], missing - int(unseen)
        ):
            break
        if is_first_try:
            chosen, cost = choose_cheaply(book, schedule, scratch, position, count, unread, missing)
            if chosen:
                return chosen, cost
        else:
            most, end = most_bytes(book, scratch, task, count)
            if most >= missing:
                return choose_fullest(book, scratch, end), ENDLESS
    return 0, ENDLESS


@step
def _fill_slots(
    book: Book,
    schedule: Schedule,
    scratch: Scratch,
    position: int,
    chosen: int,
    since: int,
    until: int,
    turn: Row,
) -> None:
    """Fill the earliest slots from `since` to `until` that have room, in old contacts and new runs.

    A task of minutes takes all the bytes of them all.
    """
    task = book.tasks[position]
    seen, left, runs_end = since, task["bytes"] or ENDLESS, 0
    for index, run in enumerate(scratch.runs[:chosen]):
        for slot in range(run["first"], run["end"]):
            scratch.at_slot[slot] = index
        scratch.skipped[run["pass"]] = 0
        seen, runs_end = min(seen, run["first"]), max(runs_end, run["end"])

    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        if scratch.skipped[window] & OWN_CONTACTS:
            continue
        first, seen = slots_ahead(book.passes[window], seen, max(until, runs_end))
        for slot in range(first, seen):
            if scratch.at_slot[slot] != NONE or schedule.top[task["satellite"], slot] != IDLE:
                wanted = left if since <= slot < until else 0
                left -= _fill_slot(book, schedule, scratch, position, slot, wanted, turn)
        if left == 0 and seen >= runs_end:
            break


@step
def _fill_slot(
    book: Book,
    schedule: Schedule,
    scratch: Scratch,
    position: int,
    slot: int,
    wanted: int,
    turn: Row,
) -> int:
    """Add a layer to `turn` if it claims this slot or sends in it. Returns the bytes sent."""
    task, layers = book.tasks[position], schedule.layers
    index, below = scratch.at_slot[slot], layer_at(schedule, task["satellite"], slot, position)
    if index != NONE:
        scratch.at_slot[slot] = NONE
        window, antenna = scratch.runs[index]["pass"], scratch.runs[index]["antenna"]
        room = rate_at(book.carried, book.passes[window], slot)
    elif (
        wanted
        and (task["slots"] or layers[below]["spare"])
        and may_use(book, task, layers[below]["pass"])
    ):
        window, antenna = layers[below]["pass"], layers[below]["antenna"]
        room = layers[below]["spare"]
    else:
        return 0
    layer, taken = layers[turn["end_layer"]], min(wanted, room)
    layer["bytes"], layer["spare"] = taken, room - taken
    layer["turn"], layer["below"] = position, below
    layer["satellite"], layer["slot"] = task["satellite"], slot
    layer["antenna"], layer["pass"] = antenna, window
    layer["is_used"] = taken > 0 or (wanted > 0 and task["slots"] > 0)
    turn["end_layer"] += 1
    return taken
