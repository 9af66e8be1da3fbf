"""Simulated annealing: the move, and the rule by which it is kept or undone.

A move pushes one task into a random stretch of one of its passes, and lifts the contacts in its
way. It then offers the room that is left to the tasks of those contacts, and to losers that could
use the same passes.
"""

from typing import NamedTuple

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Row
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import kernel, routine, step
from clearing.engine.search.draft import (
    NO_SHAPE,
    Draft,
    below,
    change,
    contact_at,
    count_work,
    joined,
    keep,
    undo,
)
from clearing.engine.search.offers import (
    MOST_OFFERS,
    OFFER,
    add_offers,
    carry,
    cheapest_slots,
    take_best,
)
from clearing.engine.search.problem import TICKS_IN_SLOT, Problem, wide

_WHOLE = 1024  # shares are counted in parts of this
# These two hold at the start, and fall evenly to 0.
_TEMPERATURE = 64  # of a winner's mean antenna time
_TOLL_WEIGHT = 350  # what antenna time that a move frees is worth, against the time of a task

_MOST_PUSHES = 8  # a large task needs several passes
_MOST_LOOKED_AT = 16  # tasks of a pass, to find losers among them
_MOST_WORK_IN_MOVE = 1_000_000

_WAITING = wide("task", "priority", "had_won")
_MOVE = wide(
    "number",
    *("waiting", "waiting_value"),  # how many tasks are in the queue, and their worth
    *("mean_ticks", "toll_per_slot"),  # of the winners at the start
)


class Moves(NamedTuple):
    """Room for the work of a move."""

    offers: Records  # OFFER
    queue: Records  # _WAITING
    met_in: Integers  # [task] -> the last move that queued it
    move: Records  # _MOVE; one row


def new_moves(problem: Problem, draft: Draft) -> Moves:
    winners = problem.tasks[draft.standings["missing"] == 0]
    move, ticks = np.zeros(1, _MOVE), max(int(winners["ticks"].sum()), 1)
    move["mean_ticks"] = ticks // max(len(winners), 1)
    move["toll_per_slot"] = int(draft.totals["toll"][0]) * TICKS_IN_SLOT // ticks + 1
    count = len(problem.tasks)
    queue, met_in = np.empty(count, _WAITING), np.zeros(count, np.int64)
    return Moves(np.empty(MOST_OFFERS, OFFER), queue, met_in, move)


@kernel
def anneal(problem: Problem, draft: Draft, moves: Moves, until: int, all_work: int) -> None:
    """Make moves until the work reaches a count. Where it pauses changes nothing."""
    totals, count = draft.totals[0], len(problem.tasks)
    while totals["work"] < until:
        # High scores are tried more often than low ones, and losers more often than winners.
        position = min(below(draft, count), below(draft, count))
        count_work(draft, 2)
        if draft.standings[position]["missing"] == 0 and below(draft, 2):
            continue
        totals["work_limit"] = totals["work"] + _MOST_WORK_IN_MOVE
        heat = (all_work - totals["work"]) * _WHOLE // all_work
        if _move(problem, draft, moves, position, heat):
            keep(draft)
        else:
            undo(problem, draft, 0)


@step
def _move(problem: Problem, draft: Draft, moves: Moves, position: int, heat: int) -> bool:
    """Make a move, and say whether to keep it.

    A loss is weighed in ticks, at the best score among the winners that the move drops. So each
    task is annealed at a temperature of its own size, and huge values do not melt the small ones.
    """
    totals, move = draft.totals[0], moves.move[0]
    value, toll, score = totals["value"], totals["toll"], 1
    allowed_ticks = move["mean_ticks"] * _TEMPERATURE * heat // _WHOLE * _luck(draft) // _WHOLE**2
    move["number"] += 1
    move["waiting"] = move["waiting_value"] = 0
    moves.met_in[position] = move["number"]
    _drop(problem, draft, moves, position)
    for _ in range(_MOST_PUSHES):
        if not _push(problem, draft, moves, position):
            return False
        if carry(problem, draft, moves.offers, position):
            break
    if draft.standings[position]["missing"]:
        return False

    while True:
        freed_ticks = (toll - totals["toll"]) * TICKS_IN_SLOT // move["toll_per_slot"]
        earned_ticks = freed_ticks * _TOLL_WEIGHT * heat // _WHOLE**2
        gained_ticks = (totals["value"] + move["waiting_value"] - value) // score
        if move["waiting"] == 0:
            return bool(gained_ticks + earned_ticks + allowed_ticks >= 0)
        # Most moves are bad, and show it early: not even all who wait would make up the loss.
        is_hopeless = gained_ticks + max(earned_ticks, 0) + allowed_ticks < 0
        if is_hopeless or totals["work"] > totals["work_limit"]:
            return False
        other, had_won = _next_waiting(problem, draft, moves)
        if not carry(problem, draft, moves.offers, other) and had_won:
            score = max(score, problem.tasks[other]["score"])
            _drop(problem, draft, moves, other)


@step
def _luck(draft: Draft) -> int:
    """Close to an exponential variable with a mean of `_WHOLE`: its chance halves at each step."""
    halving, luck = 2 * _WHOLE // 3, 0
    while below(draft, 2):
        luck += halving
    return luck + below(draft, halving)


@step
def _push(problem: Problem, draft: Draft, moves: Moves, position: int) -> bool:
    """Clear a random stretch of one of a task's passes, and put as much as fits of it there."""
    task, contacts = problem.tasks[position], draft.contacts
    if task["first_pass"] == task["end_pass"]:
        return False
    choice = task["first_pass"] + below(draft, task["end_pass"] - task["first_pass"])
    place = problem.task_passes[choice]
    window = problem.passes[place]
    antenna = window["first_antenna"] + below(
        draft, window["end_antenna"] - window["first_antenna"]
    )
    first, end = _stretch(problem, draft, position, window, antenna)
    if first == end:
        return False
    for lane, setup in ((antenna, window["setup"] + 0), (draft.antennas + task["satellite"], 0)):
        index = contact_at(draft, lane, max(first - setup, 0))
        while contacts[index]["first"] < end + setup:
            if contacts[index]["satellite"] == NONE:
                return False
            after = contacts[index]["after"]
            _lift(problem, draft, moves, index & ~1)  # of twins, the even one has the pieces
            index = after
    _queue_losers(problem, draft, moves, place)
    count = add_offers(problem, draft, moves.offers, 0, task, place, antenna, first, end)
    return take_best(problem, draft, moves.offers[:count], position)


@step
def _stretch(
    problem: Problem, draft: Draft, position: int, window: Row, antenna: int
) -> tuple[int, int]:
    """Random slots of a pass that make a contact for what a task is missing, or for much of it."""
    task, missing = problem.tasks[position], draft.standings[position]["missing"]
    since, until = max(window["first"], task["arrival"]), min(window["end"], task["end"])
    slots = max(task["slots"], 1)
    if until - since < slots:
        return 0, 0
    first = since + below(draft, until - since - slots + 1)
    if task["slots"]:
        # A run leaves the most room if it starts where a contact starts, or ends where one ends.
        contact, side = draft.contacts[contact_at(draft, antenna, first)], below(draft, 3)
        if side == 0:
            first = draft.contacts[contact["before"]]["end"] + window["setup"]
        elif side == 1:
            contact = draft.contacts[contact_at(draft, antenna, first + slots - 1)]
            if contact["first"] < first + slots:
                contact = draft.contacts[contact["after"]]
            first = contact["first"] - window["setup"] - slots
        first = max(since, min(first, until - slots))
    else:
        carried, base, most = problem.carried, window["base"], until - since
        while slots < most and carried[base + first + slots] - carried[base + first] < missing:
            first, slots = _widened(draft, first, slots, since, until)
    while slots < window["min_contact"]:
        first, slots = _widened(draft, first, slots, window["first"], window["end"])
    return first, first + slots


@step
def _widened(draft: Draft, first: int, slots: int, since: int, until: int) -> tuple[int, int]:
    count_work(draft, 1)
    goes_back = first + slots == until or (first > since and below(draft, 2) == 0)
    return first - 1 if goes_back else first, slots + 1


@step
def _lift(problem: Problem, draft: Draft, moves: Moves, index: int) -> None:
    """Remove a contact. Its tasks keep their other pieces while they wait."""
    contact = draft.contacts[index]
    while contact["pieces"]:
        piece = contact["first_piece"]
        _queue(problem, draft, moves, draft.pieces[piece]["task"], 1)
        change(problem, draft, piece, 0, NO_SHAPE)
    _queue_losers(problem, draft, moves, contact["pass"])


@routine
def _drop(problem: Problem, draft: Draft, moves: Moves, position: int) -> None:
    """Remove all of a task's pieces, and shrink their contacts to what is left in them."""
    pieces, standing = draft.pieces, draft.standings[position]
    while standing["first_piece"] != NONE:
        index, shape = standing["first_piece"], NO_SHAPE
        contact = draft.contacts[pieces[index]["contact"]]
        other = contact["first_piece"]
        while other != NONE:
            piece = pieces[other]
            if other != index:
                shape = joined(shape, piece["bytes"], piece["earliest"], piece["latest"], 1)
            other = piece["after"]
        count_work(draft, contact["pieces"])
        if shape.bytes:
            window, first, end = problem.passes[contact["pass"]], contact["first"], contact["end"]
            _, shape = cheapest_slots(problem, draft, window, shape, first, end)
        change(problem, draft, index, 0, shape)
        _queue_losers(problem, draft, moves, contact["pass"])


@step
def _queue_losers(problem: Problem, draft: Draft, moves: Moves, window: int) -> None:
    first = problem.pass_bounds[window]
    count = problem.pass_bounds[window + 1] - first
    if count > _MOST_LOOKED_AT:
        first, count = first + below(draft, count - _MOST_LOOKED_AT + 1), _MOST_LOOKED_AT
    count_work(draft, count)
    for index in range(first, first + count):
        if draft.standings[problem.pass_tasks[index]]["missing"]:
            _queue(problem, draft, moves, problem.pass_tasks[index], 0)


@step
def _queue(problem: Problem, draft: Draft, moves: Moves, position: int, had_won: int) -> None:
    """A task waits only once in a move. Its priority is its score, raised by up to a half."""
    move, task = moves.move[0], problem.tasks[position]
    if moves.met_in[position] != move["number"]:
        moves.met_in[position] = move["number"]
        waiting = moves.queue[move["waiting"]]
        waiting["task"], waiting["had_won"] = position, had_won
        waiting["priority"] = task["score"] + (task["score"] >> 5) * below(draft, 17)
        move["waiting"] += 1
        move["waiting_value"] += task["value"]


@step
def _next_waiting(problem: Problem, draft: Draft, moves: Moves) -> tuple[int, int]:
    """Take the task with the highest priority from the queue. Also says whether it had won."""
    queue, move, best = moves.queue, moves.move[0], 0
    count_work(draft, move["waiting"])
    for index in range(1, move["waiting"]):
        if queue[index]["priority"] > queue[best]["priority"]:
            best = index
    position, had_won = queue[best]["task"], queue[best]["had_won"]
    move["waiting"] -= 1
    move["waiting_value"] -= problem.tasks[position]["value"]
    queue[best] = queue[move["waiting"]]
    return position, had_won
