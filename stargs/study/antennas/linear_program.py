"""A linear program whose variables lie between 0 and 1, and a sure bound on it."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from clearing.contracts.columns import Integers
from stargs.study.solving.countdown import Countdown
from stargs.study.solving.highs import quiet_highs, run_until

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
