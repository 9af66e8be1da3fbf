"""The `replay` search: the selection without one winner, until a rival shuts it out.

It starts from the selection's finished schedule and corrects it in place, turn by turn. Turns
that are not in doubt (see doubts.py) are already there, and cost nothing.
"""

import threading
from typing import NamedTuple

import numpy as np

from clearing.engine.antennas.book import Book, Row
from clearing.engine.antennas.doubts import (
    SATELLITE,
    Doubts,
    Readers,
    antennas_in_doubt,
    doubt_layers,
    find_readers,
    forget,
    next_in_doubt,
    no_doubts,
)
from clearing.engine.antennas.fit import last_turn_to_fit, missing_of
from clearing.engine.antennas.minutes import cheapest_run
from clearing.engine.antennas.openings import (
    EVERY_ANTENNA,
    OWN_CONTACTS,
    add_openings,
    bit_of,
    bytes_in,
)
from clearing.engine.antennas.placement import TURN, draft
from clearing.engine.antennas.runs import bound_runs, cheapest_finish, no_finish
from clearing.engine.antennas.schedule import (
    Log,
    Schedule,
    correct,
    layer_at,
    new_log,
    schedule_of,
    undo,
)
from clearing.engine.antennas.scratch import BOUNDS, UNREAD, Scratch, new_scratch
from clearing.engine.antennas.selection import Selection
from clearing.engine.arrays import NONE, Indexes, Records, shared_zeros
from clearing.engine.kernel import kernel, routine, step
from clearing.engine.model import FindRivals

_SAFELY_MORE = 1.0001  # far more than any rounding of a float takes away
# Looking at a few turns too many costs less than testing the winner's fit after each.
_TURNS_BETWEEN_TESTS = 16


class _Work(NamedTuple):
    """What one thread's replays write to."""

    schedule: Schedule
    scratch: Scratch
    doubts: Doubts
    log: Log
    drafted: Records  # one TURN


class Replays:
    def __init__(self, book: Book, selection: Selection) -> None:
        self._book, self._selection = book, selection
        self._readers = find_readers(book, selection.layers)
        self._bounds = shared_zeros(len(book.task_passes), BOUNDS)
        self._of_thread = threading.local()

    def start(self) -> FindRivals:
        return self._find_rivals

    def _find_rivals(self, winners: Indexes) -> Indexes:
        """A replay leaves its room as it found it, so a thread needs only one."""
        book, selection, own = self._book, self._selection, self._of_thread
        if not hasattr(own, "work"):
            schedule, scratch = schedule_of(book, selection.layers), new_scratch(book, self._bounds)
            own.work = _Work(
                schedule, scratch, no_doubts(book), new_log(schedule), np.empty(1, TURN)
            )
        rivals = np.empty_like(winners)
        _replay_each(book, selection.turns, self._readers, own.work, winners, rivals)
        return rivals


@kernel
def _replay_each(
    book: Book, turns: Records, readers: Readers, work: _Work, winners: Indexes, rivals: Indexes
) -> None:
    for index in range(len(winners)):
        rivals[index] = _replay_without(book, turns, readers, work, winners[index])
        undo(work.schedule, work.log)
        forget(work.doubts)


@step
def _replay_without(book: Book, turns: Records, readers: Readers, work: _Work, winner: int) -> int:
    schedule, scratch, doubts, drafted = work.schedule, work.scratch, work.doubts, work.drafted[0]
    drafted["first_layer"] = drafted["end_layer"] = turns[len(turns) - 1]["end_layer"]
    position, fitted, end, looks = winner, winner, book.tasks[winner]["end_rival"], 0
    while True:
        # The schedule is right for all turns before `position`, and `drafted` is right for that.
        _adopt(book, readers, work, turns[position], drafted, end)
        while True:
            position = next_in_doubt(doubts, position + 1, end)
            looks += 1
            if position == end or looks % _TURNS_BETWEEN_TESTS == 0:
                fitted = last_turn_to_fit(book, schedule, scratch, winner, fitted, position)
                if fitted < position:
                    return fitted
                if position == end:
                    return NONE
            if not _stands(book, work, position, turns[position]):
                break
        _take_again(book, work, position, turns[position], drafted)


@step
def _stands(book: Book, work: _Work, position: int, turn: Row) -> bool:
    """True only if a turn in doubt is sure to repeat itself. It reads just what is in doubt."""
    schedule, doubts, openings = work.schedule, work.doubts, work.scratch.openings
    if doubts.of_turn[position] & SATELLITE:
        return False
    if turn["missing"] <= 0:
        return True  # it needs no antenna
    has_won = turn["end_layer"] > turn["first_layer"]
    if has_won and (
        turn["sole_pass"] == NONE
        or antennas_in_doubt(doubts, turn["sole_pass"], position) & bit_of(turn["sole_antenna"])
    ):
        return False
    task, count = book.tasks[position], 0
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        antennas = antennas_in_doubt(doubts, window, position)
        if antennas:
            count = add_openings(book, schedule, task, window, ~antennas, position, openings, count)
    if count == 0 or not has_won:
        return count == 0  # then it has no opening that it did not have in the selection
    below = turn["sole_cost"] + 1
    if task["slots"]:
        return cheapest_run(book, schedule, task, position, openings[:count], below)[2] == NONE
    return cheapest_finish(book, openings, 0, count, turn["missing"], no_finish(below))[2] == NONE


@step
def _take_again(book: Book, work: _Work, position: int, turn: Row, drafted: Row) -> None:
    """Draft a turn afresh. Of a pass that is not in doubt, its bounds say whether it is needed."""
    schedule, scratch, task, unread = work.schedule, work.scratch, book.tasks[position], 0
    for index in range(task["first_pass"], task["end_pass"]):
        window, bounds = book.task_passes[index], scratch.bounds[index]
        antennas = antennas_in_doubt(work.doubts, window, position)
        if antennas:
            scratch.skipped[window] = (bounds["shut"] | OWN_CONTACTS) & ~antennas
            continue
        if not bounds["bytes"]:
            _find_bounds(book, schedule, scratch, position, turn, index)
        is_open = bounds["shut"] != EVERY_ANTENNA
        if not bounds["can_wait"] or (is_open and task["slots"]):
            scratch.skipped[window] = bounds["shut"]
            continue
        scratch.skipped[window], scratch.unread[unread] = UNREAD, index
        unread += is_open
    missing = turn["missing"]
    if work.doubts.of_turn[position] & SATELLITE:
        missing = missing_of(book, schedule, scratch, task, position)
    draft(book, schedule, scratch, position, missing, unread, drafted)
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        scratch.skipped[window] = 0


@routine
def _find_bounds(
    book: Book, schedule: Schedule, scratch: Scratch, position: int, turn: Row, index: int
) -> None:
    """Of a pass that is not in doubt, and so is just as this turn found it in the selection."""
    task, window, bounds = book.tasks[position], book.task_passes[index], scratch.bounds[index]
    count = add_openings(book, schedule, task, window, 0, position, scratch.openings, 0)
    bound_runs(book, scratch.openings[:count], scratch.at_start, bounds)
    total, shut, can_wait = 1.0, EVERY_ANTENNA, True
    for opening in scratch.openings[:count]:
        total += bytes_in(book.carried, opening, opening["first"], opening["end"])
        shut &= ~bit_of(opening["antenna"])
    place = book.passes[window]
    for slot in range(max(place["first"], task["arrival"]), min(place["end"], task["end"])):
        layer = schedule.layers[layer_at(schedule, task["satellite"], slot, position)]
        can_wait &= layer["pass"] != window or (layer["spare"] == 0 and layer["is_used"] != 0)
    # What the turn took is likely to be the best again, and so rules out most of the rest.
    for layer in schedule.layers[turn["first_layer"] : turn["end_layer"]]:
        can_wait &= layer["pass"] != window
    bounds["shut"], bounds["can_wait"], bounds["bytes"] = shut, can_wait, _SAFELY_MORE * total


@step
def _adopt(book: Book, readers: Readers, work: _Work, turn: Row, drafted: Row, end: int) -> None:
    """Put the drafted turn in the place of the selection's, if they differ."""
    old = work.schedule.layers[turn["first_layer"] : turn["end_layer"]]
    new = work.schedule.layers[drafted["first_layer"] : drafted["end_layer"]]
    if _same_layers(old, new):
        return
    correct(work.schedule, work.log, turn, drafted)
    drafted["first_layer"] = drafted["end_layer"]
    doubt_layers(book, work.schedule, readers, work.doubts, old, new, end)
    doubt_layers(book, work.schedule, readers, work.doubts, new, old, end)


@step
def _same_layers(old: Records, new: Records) -> bool:
    """Their bytes follow from where they lie and what they lie on."""
    if len(old) != len(new):
        return False
    for index in range(len(old)):
        one, other = old[index], new[index]
        if one["slot"] != other["slot"] or one["antenna"] != other["antenna"]:
            return False
        if one["below"] != other["below"]:
            return False
    return True
