"""Files of stations: a table, GeoJSON, a JSON list, or lines of KEYWORD = value."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from clearing.contracts import limits
from clearing.errors import Hint, InputError, LimitError, quoted
from stargs.inputs.files.records import (
    KEY,
    Record,
    filled,
    flattened,
    has_keyword,
    json_records,
    keyword_records,
    read_json,
)
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.orbits.records import DEFAULT_MASK_DEG, Site
from stargs.inputs.tables.columns import BANDWIDTH, Column, candidates
from stargs.inputs.tables.finding import read_table, table_of_records
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.names import Directory
from stargs.inputs.values.numbers import (
    Amount,
    Check,
    Hemispheres,
    between,
    flag_number,
    parse_degrees,
    quantity,
    whole,
)
from stargs.inputs.values.supply import Offer, parse_bands
from stargs.inputs.values.units import DEGREES, METRES, SECONDS

_SITE = "((ground)?station|gs|site)"

ID = Column(
    "id", ("id", f"{_SITE}id", _SITE, "(station|site)name", "name", "featureid", "location", KEY)
)
LATITUDE = Column("latitude", ("latitude|lat",), "number", f"({DEGREES})?n?")
LONGITUDE = Column("longitude", ("longitude|lon|long|lng",), "number", f"({DEGREES})?e?")
ALTITUDE = Column(
    "altitude_m",
    ("altitude|alt|height", "elev(ation)?(?=m)", "pointheight"),
    "number",
    METRES,
    required=False,
)
MASK = Column(
    "min_elevation_deg",
    ("min(imum)?el(ev|evation)?(angle)?", "(el|elev|elevation|horizon)?mask(angle)?", "minhorizon"),
    "number",
    DEGREES,
    required=False,
)
ANTENNAS = Column(
    "antennas", ("antennas", "(number(of)?|num)antennas|antennacount"), "number", required=False
)
SETUP = Column("setup_seconds", ("setup(time)?",), "number", SECONDS, False, needs_unit=True)
MIN_CONTACT = Column(
    "min_contact_seconds",
    ("min(imum)?contact(time|duration|length)?",),
    "number",
    SECONDS,
    required=False,
    needs_unit=True,
)
BANDS = Column("bands", ("(frequency)?bands", "(frequency)?band"), required=False)

TIMING = (SETUP, MIN_CONTACT)


class Setting(NamedTuple):
    """A number that a flag gives to the stations that lack it."""

    flag: str
    check: Check
    default: Decimal | None = None


SETTINGS = {
    MASK: Setting("--mask", between(-90, 90), Decimal(DEFAULT_MASK_DEG)),
    ALTITUDE: Setting("--altitude-m", between(-500, 20_000), Decimal(0)),
    BANDWIDTH: Setting("--bandwidth-mbps", quantity),
    ANTENNAS: Setting("--antennas", whole(1, limits.MAX_ANTENNAS_AT_STATION)),
    SETUP: Setting("--setup-seconds", between(0, limits.MAX_SETUP_SECONDS), Decimal(0)),
    MIN_CONTACT: Setting("--min-contact-seconds", between(0, limits.MAX_SETUP_SECONDS), Decimal(0)),
}


WITH_ANTENNAS = Hint("give the stations an antennas column", "pass --antennas")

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
            column: flag_number(reading.flag(setting.flag), value, setting.check)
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
                raise needs_antennas(SETTINGS[column].flag, reading)
        for source, own in tables.items():
            self._read(source, own)
        for column in self._given:
            if self.ids and column not in self._lacking:
                flag = reading.flag(SETTINGS[column].flag)
                reading.warn(f"{flag} is not used: each station has its {column.name}")
        self.directory = Directory("station", self.ids)
        self.directory.add_second_names(self._second_names)

    def _read(self, source: Source, tables: list[Table]) -> None:
        spare = [FEATURE_ID, *(LATITUDE, LONGITUDE, ALTITUDE) * (not self._located), BANDS]
        spare += (BANDWIDTH, ANTENNAS, *TIMING) * (not self._sold)
        idle = {MASK: f"without {source.reading.flag('--orbits')}"} | dict.fromkeys(
            TIMING, "without a number of antennas"
        )
        for table in tables:
            for column in (*[BANDWIDTH] * self._sold, *[ANTENNAS] * self.have_antennas):
                if not (column in table.header or column in self._given):
                    by_flag = f"pass {SETTINGS[column].flag} or --column TITLE={column.name}"
                    hint = Hint("add a column with that title", by_flag)
                    source.refuse(f"gives no {column.name}", hint=hint)
            table.convert(self._add, spare, idle)
        if self._sold and not self.have_antennas:
            source.unread.add_titles((), [ANTENNAS.name])
        source.finish()
        if not any(table.lines for table in tables):
            source.refuse("lists no stations")

    def _add(self, row: Row) -> None:
        name = row.name(ID)
        if name in self.ids:
            raise BadCellError(ID, f"{quoted(name)} repeats {self.ids[name]}", Hint("rename one"))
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


def needs_antennas(flag: str, reading: Reading) -> InputError:
    cause = f"{reading.flag(flag)} is for a market on antennas"
    return InputError(reading.advised(cause, WITH_ANTENNAS))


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


_WHAT = "a table of stations or GeoJSON"
# The name of a feature's own id, which matters only if no property names the station.
FEATURE_ID = Column("feature id", ("featureid",))
# What GeoJSON itself, and the programs that write it, put beside the properties.
_MEMBERS = ("type", "features", "geometry", "properties", "id", "name", "bbox", "crs")


def station_tables(source: Source, columns: Sequence[Column]) -> Iterator[Table]:
    """An object is a table of its own, since one may have an `id` and the next only a `name`."""
    records: Iterable[Record]
    if source.is_json:
        document = read_json(source)
        features = _features(source, document, LATITUDE in columns)
        records = json_records(source, document) if features is None else features
    elif has_keyword(source, "LAT|LATITUDE"):
        records = keyword_records(source)
    else:
        yield read_table(source, columns, _WHAT)
        return
    for place, fields in records:
        # A null gives way to another field for its column. A position has no other.
        present = [(key, value) for key, value in fields if value is not None or _is_position(key)]
        yield table_of_records(source, columns, [Record(place, present)], _WHAT)


def _features(source: Source, document: Any, located: bool) -> Iterator[Record] | None:
    features = _member(document, "features")
    if _member(document, "type") == "Feature":
        features = [document]
    elif isinstance(document, list) and any(_member(each, "geometry") for each in document):
        features = document
    if not isinstance(features, list):
        return None
    system = _member(_member(_member(document, "crs"), "properties"), "name")
    if system and not re.search(r"(CRS84h?|4326|4979)$", str(system)):
        source.refuse(f"its coordinates are in {quoted(system)}", hint=Hint("export it in WGS84"))
    for each in (document, *features):
        if isinstance(each, dict):
            source.add_outer(filled({k: v for k, v in each.items() if k not in _MEMBERS}))
    records = (
        _feature(source, f"feature {n}", each, located) for n, each in enumerate(features, 1)
    )
    return filter(None, records)


def _feature(source: Source, place: str, feature: Any, located: bool) -> Record | None:
    if feature is None:
        source.warn(f"{place} is null, and is left out")
        return None
    properties = _member(feature, "properties")
    fields = list(flattened(properties)) if isinstance(properties, dict) else []
    fields.append((FEATURE_ID.name, _member(feature, "id")))
    if not located:
        return Record(place, fields)
    kind, point = (_member(_member(feature, "geometry"), key) for key in ("type", "coordinates"))
    if kind != "Point" or not isinstance(point, list) or len(point) < 2 or None in point[:2]:
        source.add_fault(place, "must be a Point: [longitude, latitude]")
        return None
    copies = [key for key, _ in fields if _is_position(key)]
    source.unread.add_titles(copies)
    position = zip(("longitude", "latitude", "point height"), point, strict=False)
    return Record(place, [*(field for field in fields if field[0] not in copies), *position])


def _is_position(key: str) -> bool:
    return any(candidates([key], column) for column in (LATITUDE, LONGITUDE))


def _member(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None
