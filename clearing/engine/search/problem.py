"""What the search reads and never changes: the tasks in order of score, their passes, and tolls."""

from typing import NamedTuple

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Book, Row, members, rate_at
from clearing.engine.arrays import Flags, Indexes, Records
from clearing.engine.kernel import kernel, step

TICKS_IN_SLOT = 256  # the search counts antenna time in ticks

_VALUE_BITS = 61  # the values add up to less than 2 to this power
_FRACTION_BITS = 20  # of an antenna time, where it decides the order
_GRADES = 64  # a slot's rate is graded from 1 to this, against its satellite's best
_DEMAND_BITS = 18  # of a tick that the first task wants
_MOST_DEMAND_TICKS = 2**24  # so that a million tasks' demand for one slot stays in 62 bits


def wide(*fields: str) -> np.dtype[np.void]:
    """A record of 64-bit integers. Mixed widths would make numba compile each mix."""
    return np.dtype([(field, np.int64) for field in fields])


TASK = wide(
    *("slots", "satellite", "arrival", "end"),  # as the book has them
    "need",  # its bytes or, for a task of minutes, its slots
    "value",
    "ticks",  # its antenna time
    "score",  # its value per tick
    *("first_pass", "end_pass"),  # these two bound its part of Problem.task_passes
)


class Problem(NamedTuple):
    tasks: Records  # TASK; the best score first
    task_passes: Integers  # the passes in which the search may place each task
    passes: Records  # as the book has them
    pass_tasks: Indexes  # the same pairs, by pass
    pass_bounds: Integers  # [pass] -> where its part of `pass_tasks` begins
    carried: Integers  # as the book has them
    tolls: Integers  # [station, slot] -> the tolls of one antenna's slots before that one


def by_score(book: Book, values: Integers) -> Indexes:
    """The tasks that take part and might fit, by value per antenna time and then by id."""
    tasks = np.flatnonzero((values >= 0) & (book.antenna_times["rate"] > 0))
    times = _fine_times(book.antenna_times[tasks])
    whole, rest = np.divmod(_scaled_up(values[tasks]), times)
    return tasks[np.lexsort((-((rest << _FRACTION_BITS) // times), -whole))].astype(np.int32)


def problem_of(book: Book, values: Integers) -> Problem:
    """The book has only the tasks of `by_score`, in that order, and `values` has theirs."""
    tasks = np.zeros(len(values), TASK)
    for field in ("slots", "satellite", "arrival", "end"):
        tasks[field] = book.tasks[field]
    tasks["need"] = book.tasks["bytes"] + book.tasks["slots"]
    tasks["value"] = _scaled_up(values)
    tasks["ticks"] = -(-_fine_times(book.antenna_times) * TICKS_IN_SLOT >> _FRACTION_BITS)
    tasks["score"] = tasks["value"] // tasks["ticks"]

    task, place = members(book.tasks["first_pass"], book.tasks["end_pass"])
    window, passes = book.task_passes[place], book.passes
    is_usable = (passes["end"] - passes["first"] >= passes["min_contact"])[window]
    is_usable &= ~(has_dead_slot(book)[window] & (tasks["slots"] > 0)[task])
    task, window = task[is_usable].astype(np.int32), window[is_usable]
    bounds = np.searchsorted(task, np.arange(len(tasks) + 1))
    tasks["first_pass"], tasks["end_pass"] = bounds[:-1], bounds[1:]
    problem = Problem(
        tasks=tasks,
        task_passes=window.astype(np.int64),
        passes=passes,
        pass_tasks=task[np.argsort(window, kind="stable")],
        pass_bounds=np.append(0, np.cumsum(np.bincount(window, minlength=len(passes)))),
        carried=book.carried,
        tolls=np.zeros_like(book.tolls),
    )
    _set_tolls(problem, book.satellites)
    return problem


def has_dead_slot(book: Book) -> Flags:
    """[pass] -> whether one of its slots carries not even a byte.

    The search knows a run of minutes by its bytes, so it leaves such passes to the last fill.
    """
    dead, passes = np.flatnonzero(book.carried[1:] == book.carried[:-1]), book.passes
    before, through = (
        np.searchsorted(dead, passes["base"] + passes[at]) for at in ("first", "end")
    )
    has_one: Flags = through > before
    return has_one


@step
def toll_of(problem: Problem, window: Row, first: int, end: int) -> int:
    """Of a contact: its slots twice, and once those of the setups, which it shares with others."""
    tolls, station, setup = problem.tolls, window["station"], window["setup"]
    before, after = max(first - setup, 0), min(end + setup, tolls.shape[1] - 1)
    toll: int = tolls[station, end] - tolls[station, first]
    toll += tolls[station, after] - tolls[station, before]
    return toll


def _scaled_up(values: Integers) -> Integers:
    """As large as they may be, so that dividing them loses little, whatever their unit."""
    return values << (_VALUE_BITS - int(values.sum()).bit_length())


def _fine_times(times: Records) -> Integers:
    """Antenna times in slots, with `_FRACTION_BITS` binary places. None is 0."""
    whole, rest = np.divmod(times["bytes"], times["rate"])
    # The fastest links give up their last bits, to make room for the places.
    cut = np.where(times["rate"] >> 2 * _FRACTION_BITS, _FRACTION_BITS, 0)
    fraction = (rest >> cut << _FRACTION_BITS) // (times["rate"] >> cut)
    fine: Integers = ((times["slots"] + whole << _FRACTION_BITS) + fraction).clip(min=1)
    return fine


def _set_tolls(problem: Problem, satellites: int) -> None:
    """A slot's toll is the root of the tasks' demand for it. It steers the search, unpaid.

    Each task spreads its antenna time over its slots in view, the faster ones getting more. It
    counts for less the later it stands in the order. So no value, however large, swamps the rest.
    """
    wanted = problem.passes[np.diff(problem.pass_bounds) > 0]
    graded, changes = (np.zeros(len(problem.carried), np.int64) for _ in range(2))
    _grade(wanted, problem.carried, np.zeros(satellites, np.int64), graded)
    _add_demand(problem, wanted, graded, changes)
    demand = problem.tolls[:, 1:]
    # A float's root is correctly rounded on every machine, so its whole part is the same on all.
    demand[:] = np.sqrt(demand).astype(np.int64) + 1
    np.cumsum(problem.tolls, axis=1, out=problem.tolls)


@kernel
def _grade(passes: Records, carried: Integers, best_rates: Integers, graded: Integers) -> None:
    """Fill `graded` with running sums of grades, laid out as `carried` is."""
    for window in passes:
        for slot in range(window["first"], window["end"]):
            rate = rate_at(carried, window, slot)
            best_rates[window["satellite"]] = max(best_rates[window["satellite"]], rate)
    for window in passes:
        per_grade, base = best_rates[window["satellite"]] // _GRADES + 1, window["base"]
        for slot in range(window["first"], window["end"]):
            grade = rate_at(carried, window, slot) // per_grade + 1
            graded[base + slot + 1] = graded[base + slot] + grade


@kernel
def _add_demand(problem: Problem, passes: Records, graded: Integers, changes: Integers) -> None:
    """Add it to `problem.tolls[station, slot + 1]`. `changes` is scratch, laid out as `graded`."""
    count = len(problem.tasks)
    for position, task in enumerate(problem.tasks):
        grades = 1
        for index in range(task["first_pass"], task["end_pass"]):
            first, end = _in_lifetime(problem.passes[problem.task_passes[index]], task)
            grades += graded[end] - graded[first]
        weight = (count - position << _DEMAND_BITS) // count
        per_grade = min(task["ticks"], _MOST_DEMAND_TICKS) * weight // grades
        for index in range(task["first_pass"], task["end_pass"]):
            first, end = _in_lifetime(problem.passes[problem.task_passes[index]], task)
            changes[first] += per_grade
            changes[end] -= per_grade
    for window in passes:
        per_grade, antennas = 0, window["end_antenna"] - window["first_antenna"]
        for slot in range(window["first"], window["end"]):
            per_grade += changes[window["base"] + slot]
            demand = per_grade * rate_at(graded, window, slot)
            problem.tolls[window["station"], slot + 1] += demand // antennas


@step
def _in_lifetime(window: Row, task: Row) -> tuple[int, int]:
    """The places in `carried` that bound the part of a pass in a task's lifetime."""
    first, end = max(window["first"], task["arrival"]), min(window["end"], task["end"])
    return window["base"] + first, window["base"] + end
