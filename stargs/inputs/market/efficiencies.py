"""The table that gives the efficiency of a satellite, or of one of its links."""

from decimal import Decimal

from stargs.inputs.tables.bounds import quantity
from stargs.inputs.tables.columns import SATELLITE, STATION, Column
from stargs.inputs.tables.directory import Directory
from stargs.inputs.tables.layout import read_table
from stargs.inputs.tables.source import Source
from stargs.inputs.tables.table import BadCellError, Row

_EFFICIENCY = Column("efficiency", ("(link)?efficiency",), "number")

# By satellite and station; the station is None for all of a satellite's other links.
Efficiencies = dict[tuple[str, str | None], Decimal]


def read_efficiencies(source: Source, satellites: Directory, stations: Directory) -> Efficiencies:
    efficiencies: Efficiencies = {}
    places: dict[tuple[str, str | None], str] = {}

    def add(row: Row) -> None:
        station = row.name(STATION, stations.find) if row.has(STATION) else None
        key = (row.name(SATELLITE, satellites.find), station)
        if places.setdefault(key, row.place) != row.place:
            raise BadCellError(SATELLITE, f"repeats {places[key]}")
        cell = row.cell(_EFFICIENCY)
        if isinstance(cell, str) and cell.endswith("%"):
            percent = row.read(_EFFICIENCY, lambda _: row.to_number(_EFFICIENCY, cell[:-1].strip()))
            efficiencies[key] = row.read(_EFFICIENCY, lambda _: quantity(quantity(percent) / 100))
        else:
            efficiencies[key] = row.number(_EFFICIENCY, quantity)

    columns = (SATELLITE, STATION.optional(), _EFFICIENCY)
    read_table(source, columns, "a table of efficiencies").convert(add)
    source.raise_faults()
    if (highest := max(efficiencies.values(), default=0)) > 1:
        source.warn(f"an efficiency of {highest} is more than the station's full bandwidth")
    return efficiencies
