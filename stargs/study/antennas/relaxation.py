"""The rules of a valid plan, loosened into a linear program that every valid plan satisfies.

Tasks may be served in part, an antenna may share a slot between satellites, and a contact may be
of any length. Setup time is still charged.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Integers
from clearing.contracts.market import AntennaMarket
from stargs.study.antennas.linear_program import Floats, LinearProgram
from stargs.study.antennas.link_slots import LinkSlots, free_antennas, members, setup_slots


class Demand(NamedTuple):
    """The tasks that might win. A lifetime is in moments, and excludes its end."""

    first_moment: Integers
    end_moment: Integers
    gb: Floats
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
    supply = supply.take(wanted_gb[np.searchsorted(edges, supply.moment, side="right")] > 0)
    supplied = np.searchsorted(edges, supply.moment, side="right")

    program = LinearProgram()
    sent = program.add_variables(demand.value[task])  # the share of a task sent in a stretch
    tracked = program.add_variables(np.zeros(len(supplied)))  # the share of a slot of a link
    program.add_rows(np.ones(len(demand.gb)), (task, sent, 1))
    # In a stretch, a satellite's tasks get no more than its links carry.
    program.add_rows(
        np.zeros(len(wanted_gb)),
        (stretch, sent, demand.gb[task]),
        (supplied, tracked, -np.minimum(supply.gb, wanted_gb[supplied])),
    )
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
