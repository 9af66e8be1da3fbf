"""Antennas and satellites that are taken in a market on antennas."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from clearing.documents.files import from_text_cell
from clearing.errors import quoted
from stargs.inputs.bookings.ledger import ANTENNA, MICROSECONDS, Ledger, Use
from stargs.inputs.tables.columns import BANDWIDTH, SATELLITE_OR_ARN
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.bounds import whole
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.horizon import Horizon
from stargs.inputs.values.offer import Offer

_LABELLED = re.compile(r"(?:(?:ant|antenna|dish)[ #_-]*|#)(\d{1,3})", re.IGNORECASE)
_SATELLITE = SATELLITE_OR_ARN.optional()


class AntennaLedger(Ledger):
    settlement_format = "stargs.settlement/2"
    outage_columns = (ANTENNA, _SATELLITE)
    idle_columns = MappingProxyType({BANDWIDTH: "in a market on antennas, which are taken whole"})

    def __init__(self, offers: Mapping[str, Offer], horizon: Horizon, satellites: Directory):
        super().__init__(offers, horizon)
        self._satellites = satellites

    def outage(self, row: Row, use: Use) -> Use:
        if row.has(ANTENNA) and str(row.cell(ANTENNA)).lower() != "all":
            use = use._replace(antenna=_antenna(row, self.offers[use.station].antennas))
        if row.has(_SATELLITE):
            name = row.name(_SATELLITE, from_text_cell)
            if not self._satellites.meanings(name):
                row.table.source.warn(
                    f"{quoted(name)} is none of this market's satellites, so its rows take only "
                    "the antenna"
                )
                return use
            use = use._replace(
                satellite=row.read(_SATELLITE, lambda _: self._satellites.find(name))
            )
        return use

    def sold(self, sale: Use) -> list[Use]:
        antennas = self.offers[sale.station].antennas
        if not self.in_horizon(sale.start_us, sale.end_us):
            return [sale] if sale.antenna <= antennas else []
        if sale.antenna > antennas:
            raise ValueError(
                f"sold antenna {sale.antenna} of {quoted(sale.station)} in this horizon, but the "
                f"station now has only {antennas}"
            )
        # A satellite that has left the fleet keeps its name, which is then that of no task.
        if self._satellites.meanings(sale.satellite):
            return [sale._replace(satellite=self._satellites.find(sale.satellite))]
        self.unknown_satellites.add(sale.satellite)
        return [sale]

    def booked(self, station: str) -> list[dict[str, Any]]:
        """Each use takes every slot that it touches."""
        setup_us = self.offers[station].setup_seconds * MICROSECONDS
        runs = set()
        for use in self.uses[station]:
            if self.in_horizon(use.start_us, use.end_us):
                runs.add(
                    (*self.slots_touched(use.start_us, use.end_us), use.antenna, use.satellite)
                )
            elif self.in_horizon(use.start_us - setup_us, use.end_us + setup_us):
                # A market knows nothing outside its horizon, so the slot at the edge stands in
                # for this use, and the setup time is kept beside that.
                edge = 0 if use.end_us <= 0 else self.horizon.slots - 1
                runs.add((edge, edge, use.antenna, ""))
        return [
            {
                "first_slot": first,
                "last_slot": last,
                "antenna": antenna or None,
                "satellite": satellite or None,
            }
            for first, last, antenna, satellite in sorted(runs)
        ]


def _antenna(row: Row, count: int) -> int:
    cell = row.cell(ANTENNA)
    if (labelled := _LABELLED.fullmatch(str(cell))) and 1 <= int(labelled[1]) <= count:
        return int(labelled[1])
    try:
        return int(row.number(ANTENNA, whole(1, count)))
    except BadCellError:
        cause = f"must be from 1 to {count}, or empty for all, but is {quoted(cell)}"
        raise BadCellError(ANTENNA, f"{cause}. Give each antenna a row of its own") from None
