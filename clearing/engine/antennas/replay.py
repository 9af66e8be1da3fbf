"""The `replay` search: the selection without one winner, until a rival shuts it out.

It starts from the selection's finished schedule and corrects it in place, turn by turn. Turns
that are not in doubt (see doubts.py) are already there, and cost nothing.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.antennas.book import Book, Row
from clearing.engine.antennas.choice import cheapest_finish
from clearing.engine.antennas.doubts import (
    ANTENNAS,
    SATELLITE,
    SURE,
    Doubts,
    Readers,
    doubt_layers,
    find_readers,
    forget,
    no_doubts,
)
from clearing.engine.antennas.fit import fits, shut_out_by
from clearing.engine.antennas.minutes import cheapest_run
from clearing.engine.antennas.openings import add_openings
from clearing.engine.antennas.placement import TURN, draft
from clearing.engine.antennas.schedule import (
    IDLE,
    Log,
    Schedule,
    correct,
    new_log,
    schedule_of,
    undo,
)
from clearing.engine.antennas.scratch import Scratch, new_scratch
from clearing.engine.antennas.selection import Selection
from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.model import FindRivals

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
        self._book, self._selection, self._readers = book, selection, find_readers(book)

    def start(self) -> FindRivals:
        book, turns = self._book, self._selection.turns
        schedule = schedule_of(book, self._selection.layers)
        drafted = np.empty(1, TURN)
        work = _Work(schedule, new_scratch(book), no_doubts(book), new_log(schedule), drafted)

        def find_rivals(winners: Indexes) -> Indexes:
            rivals = np.empty_like(winners)
            _replay_each(book, turns, self._readers, work, winners, rivals)
            return rivals

        return find_rivals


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
    position, fitted, end, looks = winner + 0, winner + 0, book.tasks[winner]["end_rival"], 0
    while True:
        # The schedule is right for all turns before `position`, and `drafted` is right for that.
        _adopt(book, readers, work, turns[position], drafted)
        while True:
            position += 1
            while position < end and doubts.of_turn[position] == SURE:
                position += 1
            looks += 1
            if position == end or looks % _TURNS_BETWEEN_TESTS == 0:
                if not fits(book, schedule, scratch, winner + 0, position):
                    return shut_out_by(book, schedule, scratch, winner + 0, fitted, position)
                if position == end:
                    return NONE
                fitted = position
            if not _stands(book, work, position, turns[position]):
                break
        draft(book, schedule, scratch, position, drafted)


@step
def _stands(book: Book, work: _Work, position: int, turn: Row) -> bool:
    """True only if a turn in doubt is sure to repeat itself. It reads just the passes in doubt."""
    if work.doubts.of_turn[position] & SATELLITE:
        return False
    if turn["missing"] <= 0:
        return True  # it needs no antenna
    has_won = turn["end_layer"] > turn["first_layer"]
    if has_won and (turn["sole_pass"] == NONE or work.doubts.of_pass[turn["sole_pass"]] != SURE):
        return False
    task, openings, count = book.tasks[position], work.scratch.openings, 0
    for window in book.task_passes[task["first_pass"] : task["end_pass"]]:
        if work.doubts.of_pass[window] != SURE:
            count = add_openings(book, work.schedule, task, window, position, openings, count)
    if has_won and task["slots"]:
        below = turn["sole_cost"] + 1
        return cheapest_run(book, work.schedule, task, position, openings[:count], below)[1] == NONE
    if has_won:
        finish = cheapest_finish(book, openings[:count], turn["missing"], turn["sole_cost"] + 1)
        return finish[1] == NONE
    return count == 0  # then it has no opening that it did not have when it lost


@step
def _adopt(book: Book, readers: Readers, work: _Work, turn: Row, drafted: Row) -> None:
    """Put the drafted turn in the place of the selection's, if they differ."""
    old = work.schedule.layers[turn["first_layer"] : turn["end_layer"]]
    new = work.schedule.layers[drafted["first_layer"] : drafted["end_layer"]]
    if _same_layers(old, new):
        return
    correct(work.schedule, work.log, turn, drafted)
    drafted["first_layer"] = drafted["end_layer"]
    for kind in range(SATELLITE if _same_claims(old, new) else ANTENNAS, SATELLITE + 1):
        for layers in (old, new):
            doubt_layers(book, readers, work.doubts, layers, kind)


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


@step
def _same_claims(old: Records, new: Records) -> bool:
    one = other = 0
    while True:
        while one < len(old) and old[one]["below"] != IDLE:
            one += 1
        while other < len(new) and new[other]["below"] != IDLE:
            other += 1
        if one == len(old) or other == len(new):
            return one == len(old) and other == len(new)
        if old[one]["slot"] != new[other]["slot"] or old[one]["antenna"] != new[other]["antenna"]:
            return False
        one, other = one + 1, other + 1
