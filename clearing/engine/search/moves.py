"""Simulated annealing: the move, and the rule by which it is kept or undone.

A move pushes one task into a random stretch of one of its passes, and lifts the contacts in its
way. It then offers the room that is left to the tasks of those contacts, and to losers that could
use the same passes. A run of minutes that finds no room may slide aside, and push in its turn.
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
# These two hold at the start of a cooling, and fall evenly to 0.
_TEMPERATURE = 70  # of a winner's mean antenna time
_TOLL_WEIGHT = 280  # what antenna time that a move frees is worth, against the time of a task

_MOST_PUSHES = 8  # a large task needs several passes
_MOST_SLIDES = 4
_MOST_LOOKED_AT = 16  # tasks of a pass, to find losers among them
_FEW_TASKS = 32
_MOST_WORK_IN_MOVE = 1_000_000

_WAITING = wide(
    *("task", "priority"),
    *("pass", "antenna"),  # from which it was lifted; NONE for a loser
    *("first", "end"),  # the slots to which its contact would slide, to be out of the way
)
_MOVE = wide(
    *("number", "value", "toll"),  # the last two are the draft's before the move
    *("toll_weight", "allowed_ticks", "score"),  # by which it is judged
    "pushes",  # that its first task has left, this one included; 0 once that task is carried
    "slides",  # that the other tasks have left
    *("waiting", "waiting_value"),  # how many tasks are in the queue, and their worth
    *("mean_ticks", "toll_per_slot"),  # of the winners at the start
)


class Stretch(NamedTuple):
    window: int  # its pass; NONE if there is no stretch
    antenna: int
    first: int
    end: int


_NO_STRETCH = Stretch(NONE, NONE, 0, 0)


class Cooling(NamedTuple):
    """A share of the work, in which the temperature falls to 0."""

    work: int
    end: int  # the count of work at which it ends
    heat: int  # multiplies the temperature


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
def anneal(problem: Problem, draft: Draft, moves: Moves, cooling: Cooling, until: int) -> None:
    """Make moves until the work reaches a count. Where it pauses changes nothing.

    The long parts are each called once, and from here, since numba compiles them again for every
    call and at every depth.
    """
    move = moves.move[0]
    while draft.totals[0]["work"] < until:
        position, aside = _start_move(problem, draft, moves, cooling), _NO_STRETCH
        is_hopeful = must_push = True
        while is_hopeful:
            if must_push:
                stretch = _random_stretch(problem, draft, position) if move["pushes"] else aside
                if not _push(problem, draft, moves, position, stretch):
                    is_hopeful = False
                    break
            is_carried = carry(problem, draft, moves.offers, position)
            must_push = not is_carried and _pushes_on(problem, move, position, aside)
            if must_push:
                continue
            if not is_carried and aside.window != NONE:
                move["score"] = max(move["score"], problem.tasks[position]["score"])
                _drop(problem, draft, moves, position)
            is_hopeful = (is_carried or not move["pushes"]) and _may_pay(draft, move)
            if move["waiting"] == 0:
                break
            position, aside = _next_waiting(problem, draft, moves)
            move["pushes"] = 0
        if is_hopeful:
            keep(draft)
        else:
            undo(problem, draft, 0)


@step
def _start_move(problem: Problem, draft: Draft, moves: Moves, cooling: Cooling) -> int:
    """Choose the task that pushes, and take it out of the draft."""
    totals, move, count = draft.totals[0], moves.move[0], len(problem.tasks)
    left = (cooling.end - totals["work"]) * _WHOLE // cooling.work
    while True:
        # High scores are tried more often than low ones, and losers more often than winners.
        position = min(below(draft, count), below(draft, count))
        count_work(draft, 2)
        if draft.standings[position]["missing"] or below(draft, 2):
            break
    totals["work_limit"] = totals["work"] + _MOST_WORK_IN_MOVE
    move["number"] += 1
    move["value"], move["toll"], move["score"] = totals["value"], totals["toll"], 1
    move["toll_weight"] = _TOLL_WEIGHT * left
    temperature = _TEMPERATURE * cooling.heat * left
    move["allowed_ticks"] = move["mean_ticks"] * temperature // _WHOLE * _luck(draft) // _WHOLE**2
    move["pushes"], move["slides"] = _MOST_PUSHES, _MOST_SLIDES * below(draft, 2)
    move["waiting"] = move["waiting_value"] = 0
    moves.met_in[position] = move["number"]
    _drop(problem, draft, moves, position)
    # Where there are few tasks, any loser is likely to want the time that the move frees.
    if below(draft, count) < _FEW_TASKS:
        _queue_if_loser(problem, draft, moves, below(draft, count))
    return position


@step
def _pushes_on(problem: Problem, move: Row, position: int, aside: Stretch) -> bool:
    """Whether a task that found no room may clear some. If so, that is counted."""
    if move["pushes"] > 1:
        move["pushes"] -= 1
        return True
    task = problem.tasks[position]
    if aside.window == NONE or task["slots"] == 0 or move["slides"] == 0:
        return False
    window = problem.passes[aside.window]
    since, until = max(window["first"], task["arrival"]), min(window["end"], task["end"])
    may_slide = since <= aside.first and aside.end <= until
    move["slides"] -= may_slide
    return bool(may_slide)


@step
def _may_pay(draft: Draft, move: Row) -> bool:
    """Whether the move would be kept if all who wait were carried. Most show early that not.

    A loss is weighed in ticks, at the best score among the winners that the move drops. So each
    task is annealed at a temperature of its own size, and huge values do not melt the small ones.
    """
    totals = draft.totals[0]
    gained_ticks = (totals["value"] + move["waiting_value"] - move["value"]) // move["score"]
    freed_ticks = (move["toll"] - totals["toll"]) * TICKS_IN_SLOT // move["toll_per_slot"]
    if move["waiting"]:
        freed_ticks = max(freed_ticks, 0)  # dropping one of them may yet free some
    earned_ticks = freed_ticks * move["toll_weight"] // _WHOLE**2
    is_in_time = totals["work"] <= totals["work_limit"]
    return bool(is_in_time and gained_ticks + earned_ticks + move["allowed_ticks"] >= 0)


@step
def _luck(draft: Draft) -> int:
    """Close to an exponential variable with a mean of `_WHOLE`: its chance halves at each step."""
    halving, luck = 2 * _WHOLE // 3, 0
    while below(draft, 2):
        luck += halving
    return luck + below(draft, halving)


@routine
def _push(problem: Problem, draft: Draft, moves: Moves, position: int, stretch: Stretch) -> bool:
    """Clear a stretch, and put as much of a task there as fits. Says whether any did."""
    place, antenna, first, end = stretch
    if place == NONE:
        return False
    task, contacts = problem.tasks[position], draft.contacts
    for lane in (antenna, draft.antennas + task["satellite"]):
        setup = problem.passes[place]["setup"] if lane == antenna else 0
        index = contact_at(draft, lane, max(first - setup, 0))
        while contacts[index]["first"] < end + setup:
            if contacts[index]["satellite"] == NONE:
                return False
            after = contacts[index]["after"]
            # Of twins, the even one has the pieces.
            _lift(problem, draft, moves, index & ~1, first - setup, end + setup)
            index = after
    _queue_losers(problem, draft, moves, place)
    count = add_offers(problem, draft, moves.offers, 0, task, place, antenna, first, end)
    return take_best(problem, draft, moves.offers[:count], position)


@step
def _random_stretch(problem: Problem, draft: Draft, position: int) -> Stretch:
    """Slots of one of a task's passes that make a contact for what it misses, or for much of it."""
    task, missing = problem.tasks[position], draft.standings[position]["missing"]
    passes = task["end_pass"] - task["first_pass"]
    if passes == 0:
        return _NO_STRETCH
    place = problem.task_passes[task["first_pass"] + below(draft, passes)]
    window = problem.passes[place]
    antennas = window["end_antenna"] - window["first_antenna"]
    antenna = window["first_antenna"] + below(draft, antennas)
    since, until = max(window["first"], task["arrival"]), min(window["end"], task["end"])
    slots = max(task["slots"], 1)
    if until - since < slots:
        return _NO_STRETCH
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
    return Stretch(place, antenna, first, first + slots)


@step
def _widened(draft: Draft, first: int, slots: int, since: int, until: int) -> tuple[int, int]:
    count_work(draft, 1)
    goes_back = first + slots == until or (first > since and below(draft, 2) == 0)
    return first - 1 if goes_back else first, slots + 1


@step
def _lift(problem: Problem, draft: Draft, moves: Moves, index: int, since: int, until: int) -> None:
    """Remove a contact from some slots. Its tasks keep their other pieces while they wait."""
    contact = draft.contacts[index]
    slots = contact["end"] - contact["first"]
    first = until if contact["first"] + contact["end"] > since + until else since - slots
    aside = Stretch(contact["pass"], contact["lane"], first, first + slots)
    while contact["pieces"]:
        piece = contact["first_piece"]
        # A task that misses something already waits, or is the one that pushes.
        if draft.standings[draft.pieces[piece]["task"]]["missing"] == 0:
            _queue(problem, draft, moves, draft.pieces[piece]["task"], aside)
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
        _queue_if_loser(problem, draft, moves, problem.pass_tasks[index])


@step
def _queue_if_loser(problem: Problem, draft: Draft, moves: Moves, position: int) -> None:
    """A loser has one chance in a move."""
    if draft.standings[position]["missing"] and moves.met_in[position] != moves.move[0]["number"]:
        _queue(problem, draft, moves, position, _NO_STRETCH)


@step
def _queue(problem: Problem, draft: Draft, moves: Moves, position: int, aside: Stretch) -> None:
    """A task's priority is its score, raised at random by up to a half."""
    move, task = moves.move[0], problem.tasks[position]
    moves.met_in[position], waiting = move["number"], moves.queue[move["waiting"]]
    waiting["task"] = position
    waiting["priority"] = task["score"] + (task["score"] >> 5) * below(draft, 17)
    waiting["pass"], waiting["antenna"], waiting["first"], waiting["end"] = aside
    move["waiting"] += 1
    move["waiting_value"] += task["value"]


@step
def _next_waiting(problem: Problem, draft: Draft, moves: Moves) -> tuple[int, Stretch]:
    """Take the task with the highest priority from the queue."""
    queue, move = moves.queue, moves.move[0]
    count_work(draft, move["waiting"])
    index = 0
    for other in range(1, move["waiting"]):
        if queue[other]["priority"] > queue[index]["priority"]:
            index = other
    best, position = queue[index], queue[index]["task"]
    aside = Stretch(best["pass"], best["antenna"], best["first"], best["end"])
    move["waiting"] -= 1
    move["waiting_value"] -= problem.tasks[position]["value"]
    queue[index] = queue[move["waiting"]]
    return position, aside
