"""The tables that say how fast links run: `--radios` and `--efficiency`."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from stargs.inputs.files.source import Source
from stargs.inputs.tables.columns import SATELLITE, STATION, Column
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.names import Directory
from stargs.inputs.values.numbers import between, quantity
from stargs.inputs.values.supply import parse_bands
from stargs.inputs.values.units import DEGREES, MBPS

ANY_ELEVATION = -90.0

_RATE = Column(
    "rate_mbps", ("rate", "(data|downlink|bit)rate|bandwidth"), "number", MBPS, needs_unit=True
)
_BAND = Column("band", ("(frequency)?bands?",), required=False)
_ELEVATION = Column(
    "from_elevation_deg",
    ("fromel(ev|evation)?", "(min|minimum)?el(ev|evation)?"),
    "number",
    DEGREES,
    required=False,
)
_ANY_HEIGHT = between(-90, 90)


class Radio(NamedTuple):
    """A transmitter. Each rate holds from its elevation up to the next. No `band` means any."""

    band: str
    mbps_by_elevation: dict[float, Decimal]

    def reaches(self, station_bands: frozenset[str]) -> bool:
        return not (self.band and station_bands) or self.band in station_bands


def read_radios(source: Source, satellites: Directory, has_orbits: bool) -> dict[str, list[Radio]]:
    """Each satellite's radios: one for each band that its rows name."""
    steps: dict[tuple[str, str], dict[float, Decimal]] = defaultdict(dict)
    places: dict[object, str] = {}

    def add(row: Row) -> None:
        satellite, mbps = row.name(SATELLITE, satellites.find), row.number(_RATE, _rate)
        elevation = _elevation(row, has_orbits)
        for band in _bands(row):
            if (place := places.setdefault((satellite, band, elevation), row.place)) != row.place:
                raise BadCellError(
                    SATELLITE, f"repeats the satellite, band and elevation of {place}"
                )
            steps[satellite, band][elevation] = mbps

    read_table(source, (SATELLITE, _RATE, _BAND, _ELEVATION), "a table of radios").convert(add)
    source.finish()
    radios = defaultdict(list)
    for (satellite, band), rates in steps.items():
        radios[satellite].append(Radio(band, dict(sorted(rates.items()))))
    return dict(radios)


def _rate(mbps: Decimal) -> Decimal:
    """A step may say that nothing is sent."""
    return mbps if mbps == 0 else quantity(mbps)


def _bands(row: Row) -> list[str]:
    if row.has(_BAND):
        return sorted(row.read(_BAND, lambda cell: parse_bands(str(cell)))) or [""]
    if _BAND in row.table.header:
        row.default(_BAND, "any")
    return [""]


def _elevation(row: Row, has_orbits: bool) -> float:
    if not row.has(_ELEVATION):
        return ANY_ELEVATION
    degrees = float(row.number(_ELEVATION, _ANY_HEIGHT))
    if degrees > 0 and not has_orbits:
        orbits, contacts = map(row.table.source.reading.flag, ("--orbits", "--contacts"))
        raise BadCellError(_ELEVATION, f"needs {orbits}, because {contacts} gives no elevations")
    return degrees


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
