"""Stations, from a table or GeoJSON."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from clearing.contracts import limits
from clearing.errors import LimitError, quoted
from stargs.inputs.market import arguments
from stargs.inputs.market.arguments import Amount
from stargs.inputs.orbits.records import DEFAULT_MASK_DEG, Site
from stargs.inputs.tables import ignored
from stargs.inputs.tables.bounds import between, quantity
from stargs.inputs.tables.cells import Cell
from stargs.inputs.tables.columns import BANDWIDTH, DEGREES, Column, candidates
from stargs.inputs.tables.json_text import read_json
from stargs.inputs.tables.layout import read_table, table_of_record
from stargs.inputs.tables.numbers import TO_ASCII
from stargs.inputs.tables.source import FilePath, Reading, Source
from stargs.inputs.tables.table import BadCellError, Row, Table

_ID = Column("id", ("id", "((ground)?station|gs|site)(id)?", "(station|site)?name", "featureid"))
_LATITUDE = Column("latitude", ("latitude|lat",), "number", f"({DEGREES})?n?")
_LONGITUDE = Column("longitude", ("longitude|lon|long|lng",), "number", f"({DEGREES})?e?")
_ALTITUDE = Column(
    "altitude_m",
    ("altitude|alt|height", "elev(ation)?(?=m)", "pointheight"),
    "number",
    "m|meters|metres",
    required=False,
)
_MASK = Column(
    "min_elevation_deg",
    ("min(imum)?el(ev|evation)?(angle)?", "(el|elev|elevation|horizon)?mask(angle)?"),
    "number",
    DEGREES,
    required=False,
)
_CHECKS = {_ALTITUDE: between(-500, 20_000), _MASK: between(-90, 90), BANDWIDTH: quantity}
_FLAGS = {_MASK: "--mask", _ALTITUDE: "--altitude-m", BANDWIDTH: "--bandwidth-mbps"}
_DEFAULTS = {_ALTITUDE: Decimal(0), _MASK: Decimal(DEFAULT_MASK_DEG)}
_SEXAGESIMAL = re.compile(
    "(\\d{1,3}) *[°º ] *([0-5]?\\d(?:[.,]\\d+)?) *['\u2019\u2032]"
    " *(?:([0-5]?\\d(?:[.,]\\d+)?) *(?:[\"\u201d\u2033]|''))?"
)
_HEMISPHERE = {
    letters: re.compile(rf"([{letters}])? *([^a-z ].{{0,80}}?) *([{letters}])?", re.IGNORECASE)
    for letters in ("NS", "EW")
}


class Stations:
    """The stations of some files. The three amounts are for those that do not give their own.

    `ids` is always filled, `sites` if `located`, and `bandwidths_mbps` if `sold`.
    """

    def __init__(
        self,
        paths: Sequence[FilePath],
        reading: Reading,
        mask: Amount | None = None,
        altitude_m: Amount | None = None,
        bandwidth_mbps: Amount | None = None,
        *,
        located: bool,
        sold: bool = False,
    ) -> None:
        self.ids: dict[str, str] = {}  # each with the place that lists it
        self.sites: list[Site] = []
        self.bandwidths_mbps: dict[str, Decimal] = {}
        self._located, self._sold = located, sold
        self._given = {
            column: arguments.number(_FLAGS[column], value, _CHECKS[column])
            for column, value in zip(_FLAGS, (mask, altitude_m, bandwidth_mbps), strict=True)
            if value is not None
        }
        self._lacking: set[Column] = set()
        columns = [_ID, *(_LATITUDE, _LONGITUDE, _ALTITUDE, _MASK) * located, *[BANDWIDTH] * sold]
        for path in paths:
            self._read(Source(path, reading), columns)
        for column in self._given:
            if self.ids and column not in self._lacking:
                reading.warn(f"{_FLAGS[column]} is not used: each station has its {column.name}")

    def _read(self, source: Source, columns: list[Column]) -> None:
        before = len(self.ids)
        if source.opens_with("{", "["):
            tables = _features(source, columns)
        else:
            tables = iter([read_table(source, columns, "a table of stations or GeoJSON")])
        for table in tables:
            if len(self.ids) + len(table.lines) > limits.MAX_STATIONS:
                most = limits.MAX_STATIONS
                raise LimitError(f"{source.name}: more than the limit of {most:,} stations")
            known = BANDWIDTH.name in table.positions or BANDWIDTH in self._given
            if self._sold and not known:
                source.refuse("gives no bandwidth_mbps. Add it, or pass --bandwidth-mbps")
            table.convert(lambda row: self._add(row, source))
        source.raise_faults()
        if len(self.ids) == before:
            source.refuse("lists no stations")

    def _add(self, row: Row, source: Source) -> None:
        name = row.name(_ID)
        if name in self.ids:
            raise BadCellError(_ID, f"{quoted(name)} repeats {self.ids[name]}. Rename one")
        self.ids[name] = f"{source.name} {row.place}"
        if self._located:
            latitude = row.read(_LATITUDE, lambda cell: _angle(row, _LATITUDE, cell))
            longitude = row.read(_LONGITUDE, lambda cell: _angle(row, _LONGITUDE, cell))
            altitude, mask = self._number(row, _ALTITUDE), self._number(row, _MASK)
            self.sites.append(Site(name, *map(float, (latitude, longitude, altitude, mask))))
        if self._sold:
            self.bandwidths_mbps[name] = self._number(row, BANDWIDTH)

    def _number(self, row: Row, column: Column) -> Decimal:
        default = self._given.get(column, _DEFAULTS.get(column))
        if row.has(column) or default is None:
            return row.number(column, _CHECKS[column])
        self._lacking.add(column)
        return default


def _angle(row: Row, column: Column, cell: Cell) -> Decimal:
    """Degrees, signed or with a hemisphere, decimal or with minutes and seconds."""
    letters, check = ("NS", between(-90, 90)) if column is _LATITUDE else ("EW", between(-180, 360))
    if not isinstance(cell, str):
        return check(row.to_number(column, cell))
    parts = _HEMISPHERE[letters].fullmatch(cell.translate(TO_ASCII))
    before, text, after = parts.groups("") if parts else ("", cell, "")
    hemisphere = (before + after).upper()
    if parts := _SEXAGESIMAL.fullmatch(text.removeprefix("-")):
        whole, minutes, seconds = (Decimal(part.replace(",", ".")) for part in parts.groups("0"))
        degrees = (whole + minutes / 60 + seconds / 3600) * (-1 if text[0] == "-" else 1)
    else:
        # No angle runs into thousands, so either mark is the decimal one.
        degrees = row.to_number(column, re.sub(r"(?<=[.,]\d{3})(?![\d.,])", "0", text))
    if len(hemisphere) > 1 or (hemisphere and degrees < 0):
        raise ValueError(f"{quoted(cell)} gives its direction twice")
    return check(-degrees if hemisphere == letters[1] else degrees)


def _features(source: Source, columns: list[Column]) -> Iterator[Table]:
    document = read_json(source)
    if isinstance(document, dict) and document.get("type") == "Feature":
        document = {"features": [document]}
    features = _member(document, "features")
    if not isinstance(features, list):
        source.refuse("is JSON, but not a GeoJSON FeatureCollection of stations")
    system = _member(_member(_member(document, "crs"), "properties"), "name")
    if system and not re.search(r"(CRS84h?|4326|4979)$", str(system)):
        source.refuse(f"its coordinates are in {quoted(system)}. Export it in WGS84")
    doubts: dict[str, None] = {}
    for number, feature in enumerate(features, 1):
        properties = _member(feature, "properties")
        fields = dict(properties) if isinstance(properties, dict) else {}
        fields["feature id"] = _member(feature, "id")
        if _LATITUDE in columns:
            point = _member(_member(feature, "geometry"), "coordinates")
            kind = _member(_member(feature, "geometry"), "type")
            if (
                kind != "Point"
                or not isinstance(point, list)
                or len(point) < 2
                or None in point[:2]
            ):
                source.add_fault(f"feature {number}", "must be a Point: [longitude, latitude]")
                continue
            fields = {
                key: value
                for key, value in fields.items()
                if not (candidates([key], _LATITUDE) or candidates([key], _LONGITUDE))
            }
            fields.update(zip(("longitude", "latitude", "point height"), point, strict=False))
        present = ((key, value) for key, value in fields.items() if value is not None)
        table = table_of_record(source, columns, f"feature {number}", present)
        doubts.update(dict.fromkeys(ignored.title_doubts(table)))
        yield table
    for doubt in doubts:
        source.warn(doubt)


def _member(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None
