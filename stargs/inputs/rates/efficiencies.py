"""The table that gives the efficiency of a satellite, or of one of its links."""

from decimal import Decimal

from stargs.inputs.files.source import Source
from stargs.inputs.tables.columns import SATELLITE, STATION, Column
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.bounds import quantity
from stargs.inputs.values.directory import Directory

_EFFICIENCY = Column("efficiency", ("(link)?efficiency",), "number")
_PERCENTAGE = _EFFICIENCY._replace(unit="percent")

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
        if str(row.cell(_EFFICIENCY)).endswith("%"):
            efficiencies[key] = row.number(_PERCENTAGE, lambda each: quantity(quantity(each) / 100))
        else:
            efficiencies[key] = row.number(_EFFICIENCY, quantity)

    columns = (SATELLITE, STATION.optional(), _EFFICIENCY)
    read_table(source, columns, "a table of efficiencies").convert(add)
    source.finish()
    if not efficiencies:
        source.warn("lists no efficiencies")
    elif (highest := max(efficiencies.values())) > 1:
        source.warn(f"an efficiency of {highest} is more than the station's full bandwidth")
    return efficiencies
