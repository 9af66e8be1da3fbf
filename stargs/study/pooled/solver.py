"""The choice of options as a mixed-integer program in HiGHS.

A binary column for each option says whether it is taken, and a column for each arc how much time
the option has in that stretch. Rows make a taken option's arcs add up to its work, keep each
stretch within its length, and give a task at most one option.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from clearing.errors import ClearingError
from stargs.study.highs import quiet_highs, run_until
from stargs.study.pooled.stretches import StretchTable
from stargs.study.solving import Countdown

# Closing the last hundredth of a percent takes far longer than all the rest, unless it is small.
RELATIVE_GAP = 1e-4
MOST_OPTIONS_WITHOUT_GAP = 200

# The solver's tolerances are absolute, so values and times are brought to a usual size.
_LARGEST_VALUE = 1e4
_TOLERANCE = 1e-6  # it may overlook this much value in each option


class Solution(NamedTuple):
    options: list[int]
    bound: float  # infinite if the solver has none yet


class Solver:
    def __init__(self, table: StretchTable, values: NDArray[np.float64]) -> None:
        """`values` is by task."""
        self._options = len(table.options)
        self._value_unit = float(values[table.options["task"]].max()) / _LARGEST_VALUE or 1.0
        gap = RELATIVE_GAP if self._options > MOST_OPTIONS_WITHOUT_GAP else 0.0
        self._highs = quiet_highs(
            mip_rel_gap=gap,
            # On a large market these two steps run far past the time limit, and find little.
            mip_heuristic_run_feasibility_jump=False,
            mip_detect_symmetry=False,
        )
        self._highs.passModel(_program(table, values / self._value_unit))

    def forbid(self, options: list[int]) -> None:
        """Rule out taking all of these together."""
        self._highs.addRow(0, len(options) - 1, len(options), options, np.ones(len(options)))

    def solve(self, countdown: Countdown) -> Solution:
        status, solution = run_until(self._highs, countdown), self._highs.getSolution()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            cause = self._highs.modelStatusToString(status)
            raise ClearingError(f"HiGHS could not solve this market: {cause}. Skip the MILP")
        taken = np.array(solution.col_value[: self._options] if solution.value_valid else [])
        bound = self._highs.getInfo().mip_dual_bound + _TOLERANCE * self._options
        return Solution(
            np.flatnonzero(taken > 0.5).tolist(),
            bound * self._value_unit if math.isfinite(bound) else math.inf,
        )


def _program(table: StretchTable, values: NDArray[np.float64]) -> highspy.HighsLp:
    task, (arc_option, arc_stretch) = table.options["task"], table.arcs()
    time_unit = float(np.median(table.options["work"]))
    work, lengths = table.options["work"] / time_unit, table.stretch_ticks / time_unit
    options, arcs = len(task), len(arc_option)
    kinds = highspy.HighsVarType

    program = highspy.HighsLp()
    program.sense_ = highspy.ObjSense.kMaximize
    program.num_col_ = options + arcs
    program.col_cost_ = np.concatenate([values[task], np.zeros(arcs)])
    program.col_lower_ = np.zeros(options + arcs)
    program.col_upper_ = np.concatenate([np.ones(options), lengths[arc_stretch]])
    program.integrality_ = [kinds.kInteger] * options + [kinds.kContinuous] * arcs
    program.num_row_ = options + len(lengths) + len(values)
    program.row_lower_ = np.concatenate(
        [np.zeros(options), np.full(program.num_row_ - options, -np.inf)]
    )
    program.row_upper_ = np.concatenate([np.zeros(options), lengths, np.ones(len(values))])

    # Every column has two entries: in its option's row, and in its task's or its stretch's.
    option_rows = np.concatenate([np.arange(options), arc_option])
    other_rows = options + np.concatenate([len(lengths) + task, arc_stretch])
    option_entries = np.concatenate([-work, np.ones(arcs)])
    program.a_matrix_.start_ = np.arange(options + arcs + 1) * 2
    program.a_matrix_.index_ = np.column_stack([option_rows, other_rows]).ravel()
    program.a_matrix_.value_ = np.column_stack([option_entries, np.ones(options + arcs)]).ravel()
    return program
