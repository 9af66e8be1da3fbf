"""The rules of a valid plan, loosened into a linear program that every valid plan satisfies.

Tasks may be served in part and at any station, an antenna may share a slot between satellites, and
a contact may be of any length. Setup time is still charged.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from clearing.contracts.columns import Integers
from clearing.contracts.market import AntennaMarket
from stargs.study.antennas.link_slots import LinkSlots, free_antennas, members, setup_slots
from stargs.study.highs import quiet_highs, run_until
from stargs.study.solving import Countdown

Floats = NDArray[np.float64]

# (row, variable, coefficient) as three columns; a single number stands for a whole column.
Terms = tuple[Integers, Integers, ArrayLike]

# A first-order method has good prices long before it ends, and is the fastest here by far.
_OPTIONS: dict[str, float | str] = {"solver": "pdlp", "presolve": "off", "kkt_tolerance": 1e-4}


class LinearProgram:
    """Maximise the variables' worth, while each row's sum of terms is at most its limit."""

    def __init__(self) -> None:
        self._worth: Floats = np.empty(0)
        self._limits: Floats = np.empty(0)
        self._terms: list[tuple[NDArray[Any], ...]] = []

    def add_variables(self, worth: Floats) -> Integers:
        """Returns their numbers."""
        first, self._worth = len(self._worth), np.concatenate([self._worth, worth])
        return np.arange(first, len(self._worth))

    def add_rows(self, limits: NDArray[Any], *terms: Terms) -> None:
        """The terms number these rows from 0."""
        for row, variable, coefficient in terms:
            self._terms.append(np.broadcast_arrays(row + len(self._limits), variable, coefficient))
        self._limits = np.concatenate([self._limits, limits])

    def bound(self, countdown: Countdown) -> tuple[float, bool]:
        """A number that no solution is worth more than, and whether the solver finished.

        Put any price of 0 or more on each row. No solution is worth more than the price of all
        limits, plus what each variable has left of its worth after paying for its terms. HiGHS
        only proposes the prices, so neither its tolerances nor its time limit can make this false.
        """
        row, variable, coefficient = map(np.concatenate, zip(*self._terms, strict=True))
        unit = float(self._worth.max()) or 1.0  # the solver's tolerances are absolute
        highs = quiet_highs(**_OPTIONS)
        highs.passModel(self._for_highs(row, variable, coefficient, unit))
        is_solved = run_until(highs, countdown) == highspy.HighsModelStatus.kOptimal
        solution, prices = highs.getSolution(), np.zeros(len(self._limits))
        if solution.dual_valid:
            prices = np.nan_to_num(-unit * np.array(solution.row_dual), posinf=0).clip(min=0)
        paid = np.bincount(variable, prices[row] * coefficient, len(self._worth))
        return float(prices @ self._limits + (self._worth - paid).clip(min=0).sum()), is_solved

    def _for_highs(
        self, row: Integers, variable: Integers, coefficient: Floats, unit: float
    ) -> highspy.HighsLp:
        program = highspy.HighsLp()
        program.num_col_, program.num_row_ = len(self._worth), len(self._limits)
        program.col_cost_ = -self._worth / unit
        program.col_lower_ = np.zeros(len(self._worth))
        program.col_upper_ = np.ones(len(self._worth))
        program.row_lower_ = np.full(len(self._limits), -np.inf)
        program.row_upper_ = self._limits
        order = np.argsort(variable, kind="stable")
        program.a_matrix_.start_ = np.searchsorted(variable[order], range(len(self._worth) + 1))
        program.a_matrix_.index_ = row[order]
        program.a_matrix_.value_ = coefficient[order]
        return program


class Demand(NamedTuple):
    """The tasks that might win. A lifetime is in moments, and excludes its end."""

    first_moment: Integers
    end_moment: Integers
    gb: Floats  # 0 for a task of minutes
    slots: Floats  # 0 for data
    value: Floats

    def take(self, rows: NDArray[np.bool_]) -> "Demand":
        return Demand._make(column[rows] for column in self)

    def cut(self) -> tuple[Integers, Integers, Integers]:
        """Cut time wherever a task arrives or expires: the edges, and each task's stretches.

        Stretch n ends at edge n. A task has those from its first up to, but not with, its end.
        """
        edges = np.unique([self.first_moment, self.end_moment])
        first, end = np.searchsorted(edges, [self.first_moment, self.end_moment], side="right")
        return edges, first, end

    def count_pairs(self) -> int:
        _, first, end = self.cut()
        return int((end - first).sum())


def relax(market: AntennaMarket, demand: Demand, supply: LinkSlots) -> LinearProgram:
    edges, first, end = demand.cut()
    task, stretch = members(first, end)
    wanted_gb = np.bincount(stretch, demand.gb[task], len(edges) + 1)
    wanted_slots = np.bincount(stretch, demand.slots[task], len(edges) + 1)
    is_wanted = wanted_gb + wanted_slots > 0
    supply = supply.take(is_wanted[np.searchsorted(edges, supply.moment, side="right")])
    supplied = np.searchsorted(edges, supply.moment, side="right")

    program = LinearProgram()
    sent = program.add_variables(demand.value[task])  # the share of a task sent in a stretch
    tracked = program.add_variables(np.zeros(len(supplied)))  # the share of a slot of a link
    program.add_rows(np.ones(len(demand.gb)), (task, sent, 1))
    # Of a tracked slot, the share that is held for minutes. It carries no data.
    holdable = np.flatnonzero(wanted_slots[supplied])
    held, rows = program.add_variables(np.zeros(len(holdable))), np.arange(len(holdable))
    program.add_rows(np.zeros(len(rows)), (rows, held, 1), (rows, tracked[holdable], -1))
    # In a stretch, a satellite's tasks get no more than its links carry, or hold.
    useful_gb = np.minimum(supply.gb, wanted_gb[supplied])
    program.add_rows(
        np.zeros(len(wanted_gb)),
        (stretch, sent, demand.gb[task]),
        (supplied, tracked, -useful_gb),
        (supplied[holdable], held, useful_gb[holdable]),
    )
    if demand.slots.any():
        holds = (stretch, sent, demand.slots[task]), (supplied[holdable], held, -1)
        program.add_rows(np.zeros(len(wanted_slots)), *holds)
    moments, moment = np.unique(supply.moment, return_inverse=True)
    program.add_rows(np.ones(len(moments)), (moment, tracked, 1))  # one transmitter
    _add_antennas(program, market, supply, tracked)
    return program


def _add_antennas(
    program: LinearProgram, market: AntennaMarket, supply: LinkSlots, tracked: Integers
) -> None:
    """A link holds an antenna in each slot that it is tracked in, and again a setup time later."""
    later = supply.slot + setup_slots(market)[supply.station]
    has_later = (supply.slot < later) & (later < market.slots)
    cause = np.concatenate([np.arange(len(later)), np.flatnonzero(has_later)])
    slot = np.concatenate([supply.slot, later[has_later]])
    _, example, hold = np.unique(
        supply.link[cause] * market.slots + slot, return_index=True, return_inverse=True
    )
    held = program.add_variables(np.zeros(len(example)))
    rows = np.arange(len(cause))
    program.add_rows(np.zeros(len(rows)), (rows, tracked[cause], 1), (rows, held[hold], -1))
    station_slot = (supply.station[cause] * market.slots + slot)[example]
    used, row = np.unique(station_slot, return_inverse=True)
    program.add_rows(free_antennas(market).ravel()[used], (row, held, 1))
