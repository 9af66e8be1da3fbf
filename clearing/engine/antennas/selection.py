"""Selection: one pass down the order, and the winner that shut out each loser."""

from typing import NamedTuple

import numpy as np

from clearing.engine.antennas.book import Book, in_order
from clearing.engine.antennas.fit import last_turn_to_fit, missing_of
from clearing.engine.antennas.placement import TURN, draft
from clearing.engine.antennas.schedule import (
    GROUND_LAYERS,
    Schedule,
    empty_schedule,
    lay,
    schedule_of,
)
from clearing.engine.antennas.scratch import Scratch, new_scratch
from clearing.engine.arrays import NONE, Flags, Indexes, Records
from clearing.engine.kernel import kernel


class Selection(NamedTuple):
    turns: Records  # TURN; [position], bidders only
    layers: Records  # LAYER
    closed_by: Indexes  # [position] -> the winner that shut it out; NONE if it won or never fitted

    @property
    def winners(self) -> Indexes:
        return np.flatnonzero(has_won(self.turns)).astype(np.int32)


def has_won(turns: Records) -> Flags:
    won: Flags = turns["end_layer"] > turns["first_layer"]
    return won


def select(book: Book) -> Selection:
    schedule, turns, layers = take_turns(book)
    closed_by = np.full(book.bidders, NONE, np.int32)
    _find_closers(book, schedule, new_scratch(book), turns, closed_by)
    return Selection(turns, layers.copy(), closed_by)


def take_turns(
    book: Book, placed: Records | None = None, first_turn: int = 0
) -> tuple[Schedule, Records, Records]:
    """The schedule that the bidders make, each one's TURN, and the layers that are in use.

    It may go on from layers that were `placed` for the turns before the first.
    """
    schedule = empty_schedule(book) if placed is None else schedule_of(book, placed)
    turns = np.zeros(book.bidders, TURN)
    end_layer = GROUND_LAYERS if placed is None else len(placed)
    end_layer = place_each(book, schedule, new_scratch(book), turns, first_turn, end_layer)
    return schedule, turns, schedule.layers[:end_layer]


def wins_behind(book: Book, position: int, others: int) -> bool:
    """Rerun selection from the start, with this task moved behind that many of the others.

    It is moved no further than a bid at its reserve could take it.
    """
    others = min(others, int(book.tasks[position]["end_rival"]) - 1)
    order = np.arange(others + 1, dtype=np.int32)
    order[position:] += 1
    order[others] = position
    _, turns, _ = take_turns(in_order(book, order))
    return bool(has_won(turns)[others])


@kernel
def place_each(
    book: Book, schedule: Schedule, scratch: Scratch, turns: Records, first: int, end_layer: int
) -> int:
    for position in range(first, len(turns)):
        turn = turns[position]
        turn["first_layer"] = end_layer
        missing = missing_of(book, schedule, scratch, book.tasks[position], position)
        draft(book, schedule, scratch, position, missing, 0, turn)
        end_layer = turn["end_layer"]
        for index in range(turn["first_layer"], end_layer):
            lay(schedule, index)
    return end_layer


@kernel
def _find_closers(
    book: Book, schedule: Schedule, scratch: Scratch, turns: Records, closed_by: Indexes
) -> None:
    for position, turn in enumerate(turns):
        if turn["first_layer"] == turn["end_layer"]:
            # NONE is the turn before the first, which is the answer if it never fitted.
            closed_by[position] = last_turn_to_fit(
                book, schedule, scratch, position, NONE, position - 1
            )
