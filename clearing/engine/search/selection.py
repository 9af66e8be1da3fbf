"""A selection by search: the greedy start, the annealing, and the last fill with the exact test."""

from typing import NamedTuple, cast

import numpy as np

from clearing.contracts.columns import Integers
from clearing.contracts.market import AntennaMarket
from clearing.contracts.rules import usual_effort
from clearing.engine.antennas import compiler, plan
from clearing.engine.antennas import selection as greedy
from clearing.engine.antennas.book import Book, in_order
from clearing.engine.antennas.schedule import LAYER
from clearing.engine.arrays import NONE, Flags, Indexes, Records
from clearing.engine.model import tiny_market
from clearing.engine.search.draft import Draft
from clearing.engine.search.layers import draft_of, layers_of
from clearing.engine.search.moves import Cooling, anneal, new_moves
from clearing.engine.search.problem import Problem, by_score, problem_of

WORK_IN_EFFORT = 100_000  # steps, each about one look at a contact

_WORK_BETWEEN_PAUSES = 50 * WORK_IN_EFFORT  # a kernel does not hear Ctrl-C
_MOST_COOLINGS, _WORK_FOR_PAIR_OF_TASKS = 16, 1000
_HEATS = (1, 2, 4, 8)


class Selection(NamedTuple):
    winners: Indexes  # tasks of the book, rising
    order: Indexes  # [turn] -> its task
    layers: Records  # LAYER


def compile_market(market: AntennaMarket) -> Book:
    """The book with all tasks in id order, and no trace of their bids."""
    book = compiler.compile_market(market)
    book = in_order(book, np.argsort(book.task_row)[market.columns.tasks_by_id].astype(np.int32))
    book.tasks["end_rival"] = 0
    return book


def default_effort(book: Book) -> int:
    return usual_effort(len(book.tasks))


def select(book: Book, values: Integers, effort: int) -> Selection:
    """A plan of high value into which no loser fits.

    `values` has one for each task of the book. A task whose value is negative takes no part, and
    the others add up to less than 2^61.
    """
    order = by_score(book, values)
    ordered = in_order(book, order)
    _, turns, layers = greedy.take_turns(ordered)
    best = Selection(np.sort(order[greedy.has_won(turns)]), order, layers.copy())
    if effort == 0 or len(best.winners) == len(order):
        return best

    problem = problem_of(ordered, values[order])
    draft = draft_of(ordered, problem, layers)
    moves, highest = new_moves(problem, draft), 0
    for cooling in _coolings(effort, len(order)):
        for done in range(cooling.end - cooling.work, cooling.end, _WORK_BETWEEN_PAUSES):
            anneal(problem, draft, moves, cooling, min(done + _WORK_BETWEEN_PAUSES, cooling.end))
            if not draft.standings["missing"].any():
                return _filled(book, order, problem, draft)
        if draft.totals["value"][0] > highest:
            highest, filled = draft.totals["value"][0], _filled(book, order, problem, draft)
            if values[filled.winners].sum() > values[best.winners].sum():
                best = filled
    return best


def _coolings(effort: int, tasks: int) -> list[Cooling]:
    """One, unless the market is so small that it would settle long before the work is done."""
    work = effort * WORK_IN_EFFORT
    count = min(work // (_WORK_FOR_PAIR_OF_TASKS * tasks**2) + 1, _MOST_COOLINGS)
    each = work // count
    return [Cooling(each, (n + 1) * each, _HEATS[n % len(_HEATS)]) for n in range(count)]


def _filled(book: Book, order: Indexes, problem: Problem, draft: Draft) -> Selection:
    """The tasks that the draft carries have the first turns. The rest take theirs, by score."""
    is_carried = draft.standings["missing"] == 0
    layers = layers_of(problem, draft, (np.cumsum(is_carried) - 1).astype(np.int32))
    carried, rest = order[is_carried], order[~is_carried]
    order = np.append(carried, rest)
    _, turns, layers = greedy.take_turns(in_order(book, order), layers, len(carried))
    winners = np.append(carried, rest[greedy.has_won(turns[len(carried) :])])
    return Selection(np.sort(winners), order, layers.copy())


def plan_of(market: AntennaMarket, book: Book, selection: Selection) -> plan.Plan:
    return plan.plan_of(market, in_order(book, selection.order), selection.layers)


def fit_alone(book: Book, tasks: Indexes) -> Flags:
    """Whether each of these tasks could be carried if no other took part."""
    # Among themselves, each of those that could either wins or is shut out by one that does.
    selection = greedy.select(in_order(book, tasks))
    could: Flags = greedy.has_won(selection.turns) | (selection.closed_by != NONE)
    return could


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    book = _tiny_book()
    fit_alone(book, select(book, np.ones(2, np.int64), 1).winners)


def warm_up_own() -> None:
    """The same without the greedy placement's, which another process can compile meanwhile."""
    book = _tiny_book()
    problem = problem_of(book, np.ones(2, np.int64))
    draft = draft_of(book, problem, np.empty(0, LAYER))
    anneal(problem, draft, new_moves(problem, draft), Cooling(1, 1, 1), 1)
    layers_of(problem, draft, np.zeros(2, np.int32))


def _tiny_book() -> Book:
    return compile_market(cast(AntennaMarket, tiny_market(antennas=1)))
