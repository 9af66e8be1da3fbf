"""The files of `--horizon`: how high the hills stand around each station."""

from collections import defaultdict
from itertools import pairwise

from clearing.errors import quoted
from stargs.inputs.files.source import Source
from stargs.inputs.orbits.records import Site
from stargs.inputs.stations import Stations
from stargs.inputs.tables.columns import STATION, Column
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.table import Row
from stargs.inputs.values.numbers import between
from stargs.inputs.values.units import DEGREES

_AZIMUTH = Column("azimuth_deg", ("az(i|imuth)?",), "number", DEGREES)
_ELEVATION = Column(
    "elevation_deg", ("el(ev|evation)?", "min(imum)?el(ev|evation)?|mask"), "number", DEGREES
)
_ANY_TURN, _ANY_HEIGHT = between(-360, 360), between(-90, 90)


def with_skylines(source: Source, stations: Stations) -> list[Site]:
    sites = stations.sites
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def add(row: Row) -> None:
        azimuth, elevation = row.number(_AZIMUTH, _ANY_TURN), row.number(_ELEVATION, _ANY_HEIGHT)
        is_named = STATION in row.table.header
        station = row.name(STATION, stations.directory.find) if is_named else sites[0].name
        points[station].append((float(azimuth), float(elevation)))

    columns = (STATION._replace(required=len(sites) > 1), _AZIMUTH, _ELEVATION)
    read_table(source, columns, "a table of elevations by azimuth").convert(add)
    source.finish()
    if not points:
        source.warn("lists no elevations")
    for station, given in points.items():
        clockwise = sorted(given, key=lambda point: point[0])
        if clockwise[-1][0] - clockwise[0][0] > 360:
            source.refuse(f"the azimuths of {quoted(station)} span more than 360 degrees")
        # Two heights at one azimuth are a cliff, and only their order says which side is high.
        if clockwise != given and len(dict(given)) < len(set(given)):
            source.refuse(
                f"{quoted(station)} has two elevations at one azimuth. For a cliff, list the "
                "station's rows by rising azimuth"
            )
        points[station] = clockwise
        _warn_of_gaps(source, station, clockwise)
    return [site._replace(skyline=tuple(points.get(site.name, ()))) for site in sites]


def _warn_of_gaps(source: Source, station: str, clockwise: list[tuple[float, float]]) -> None:
    """Someone who lists only a hill would not expect its height to hold all the way round."""
    azimuth, elevation = clockwise[0]
    for (left, one), (right, other) in pairwise([*clockwise, (azimuth + 360, elevation)]):
        if right - left > 180 and max(one, other) > 0:
            source.warn(
                f"{quoted(station)} has no point in the {right - left:g} degrees after azimuth "
                f"{left:g}, so its skyline there runs straight from {one:g} to {other:g} degrees"
            )
