"""The stations of some files."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from clearing.contracts import limits
from clearing.errors import InputError, LimitError, quoted
from stargs.inputs.files.reading import Reading
from stargs.inputs.files.source import File, Source
from stargs.inputs.orbits.records import Site
from stargs.inputs.stations.columns import (
    ALTITUDE,
    ANTENNAS,
    BANDS,
    ID,
    LATITUDE,
    LONGITUDE,
    MASK,
    SETTINGS,
    TIMING,
)
from stargs.inputs.stations.formats import FEATURE_ID, station_tables
from stargs.inputs.tables.columns import BANDWIDTH, Column
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.angles import Hemispheres, parse_degrees
from stargs.inputs.values.bands import parse_bands
from stargs.inputs.values.bounds import Amount, between, flag_number
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.offer import Offer

NEEDS_ANTENNAS = "is for a market on antennas. Give the stations an antennas column, or --antennas"

_RANGES = {"NS": between(-90, 90), "EW": between(-180, 360)}


class StationFlags(NamedTuple):
    """The amounts for stations that do not give their own, in the order of `SETTINGS`."""

    mask: Amount | None = None
    altitude_m: Amount | None = None
    bandwidth_mbps: Amount | None = None
    antennas: Amount | None = None
    setup_seconds: Amount | None = None
    min_contact_seconds: Amount | None = None


_NO_FLAGS = StationFlags()


class Stations:
    """`ids` and `directory` are always filled, `sites` if `located`, and `offers` if `sold`."""

    def __init__(
        self,
        files: Sequence[File],
        reading: Reading,
        flags: StationFlags = _NO_FLAGS,
        *,
        located: bool,
        sold: bool = False,
    ) -> None:
        self.ids: dict[str, str] = {}  # each with the place that lists it
        self.sites: list[Site] = []
        self.offers: dict[str, Offer] = {}
        self._located, self._sold = located, sold
        self._given = {
            column: flag_number(setting.flag, value, setting.check)
            for (column, setting), value in zip(SETTINGS.items(), flags, strict=True)
            if value is not None
        }
        self._lacking: set[Column] = set()
        self._second_names: list[tuple[str, str]] = []
        sources = [Source(file, reading) for file in files]
        columns = [ID, *(LATITUDE, LONGITUDE, ALTITUDE, MASK) * located, *[BANDWIDTH] * sold]
        self.have_antennas = sold and (ANTENNAS in self._given or _count_antennas(sources, columns))
        tables = _tables(sources, [*columns, *(ANTENNAS, *TIMING, BANDS) * self.have_antennas])
        for column in TIMING:
            if column in self._given and not self.have_antennas:
                raise InputError(f"{SETTINGS[column].flag} {NEEDS_ANTENNAS}")
        for source, own in tables.items():
            self._read(source, own)
        for column in self._given:
            if self.ids and column not in self._lacking:
                flag = SETTINGS[column].flag
                reading.warn(f"{flag} is not used: each station has its {column.name}")
        self.directory = Directory("station", self.ids)
        self.directory.add_second_names(self._second_names)

    def _read(self, source: Source, tables: list[Table]) -> None:
        spare = [FEATURE_ID, *(LATITUDE, LONGITUDE, ALTITUDE) * (not self._located), BANDS]
        spare += (BANDWIDTH, ANTENNAS, *TIMING) * (not self._sold)
        idle = {MASK: "without --orbits"} | dict.fromkeys(TIMING, "without a number of antennas")
        for table in tables:
            for column in (*[BANDWIDTH] * self._sold, *[ANTENNAS] * self.have_antennas):
                if not (column in table.header or column in self._given):
                    source.refuse(
                        f"gives no {column.name}. Add it, or pass {SETTINGS[column].flag}, or name "
                        f"its title with --column TITLE={column.name}"
                    )
            table.convert(self._add, spare, idle)
        if self._sold and not self.have_antennas:
            source.unread.add_titles((), [ANTENNAS.name])
        source.finish()
        if not any(table.lines for table in tables):
            source.refuse("lists no stations")

    def _add(self, row: Row) -> None:
        name = row.name(ID)
        if name in self.ids:
            raise BadCellError(ID, f"{quoted(name)} repeats {self.ids[name]}. Rename one")
        self.ids[name] = f"{row.table.source.name} {row.place}"
        self._second_names += ((other, name) for other in row.second_names(ID).values())
        if self._located:
            place = (_angle(row, LATITUDE, "NS"), _angle(row, LONGITUDE, "EW"))
            numbers = (*place, self._number(row, ALTITUDE), self._number(row, MASK))
            latitude, longitude, altitude, mask = map(float, numbers)
            self.sites.append(Site(name, latitude, longitude, altitude, mask))
        if self._sold:
            self.offers[name] = self._offer(row)

    def _offer(self, row: Row) -> Offer:
        bandwidth_mbps = self._number(row, BANDWIDTH)
        if not self.have_antennas:
            return Offer(bandwidth_mbps)
        antennas, setup, least = (math.ceil(self._number(row, c)) for c in (ANTENNAS, *TIMING))
        bands = row.read(BANDS, lambda cell: parse_bands(str(cell))) if row.has(BANDS) else ()
        return Offer(bandwidth_mbps, antennas, setup, least, frozenset(bands))

    def _number(self, row: Row, column: Column) -> Decimal:
        _, check, default = SETTINGS[column]
        if not row.has(column):
            self._lacking.add(column)
            if column in self._given:
                return self._given[column]
            if default is not None:
                return row.default(column, default)
        return row.number(column, check)


def _count_antennas(sources: list[Source], columns: list[Column]) -> bool:
    """Whether any station has a number of antennas. A column may also just describe them."""
    tables = _tables(sources, [*columns, ANTENNAS])
    for source in sources:
        source.raise_faults()
    return any(
        re.fullmatch(r"[-+\d.,]+", str(table.header.cell(line, ANTENNAS)))
        for own in tables.values()
        for table in own
        for line in table.lines
    )


def _tables(sources: list[Source], columns: list[Column]) -> dict[Source, list[Table]]:
    tables: dict[Source, list[Table]] = {source: [] for source in sources}
    count = 0
    for source in sources:
        for table in station_tables(source, columns):
            tables[source].append(table)
            count += len(table.lines)
            if count > limits.MAX_STATIONS:
                source.refuse(
                    f"more than the limit of {limits.MAX_STATIONS:,} stations", LimitError
                )
    return tables


def _angle(row: Row, column: Column, hemispheres: Hemispheres) -> Decimal:
    check = _RANGES[hemispheres]
    if isinstance(row.cell(column), str):
        return row.read(column, lambda cell: check(parse_degrees(str(cell), hemispheres)))
    return row.number(column, check)
