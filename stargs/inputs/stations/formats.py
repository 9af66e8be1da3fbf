"""A file of stations as tables: a table, GeoJSON, a JSON list, or lines of KEYWORD = value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from clearing.errors import quoted
from stargs.inputs.files.json_records import filled, flattened, json_records, read_json
from stargs.inputs.files.records import Record, has_keyword, keyword_records
from stargs.inputs.files.source import Source
from stargs.inputs.stations.columns import LATITUDE, LONGITUDE
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.finding import read_table, table_of_records
from stargs.inputs.tables.table import Table
from stargs.inputs.tables.titles import candidates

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
        source.refuse(f"its coordinates are in {quoted(system)}. Export it in WGS84")
    for each in (document, *features):
        if isinstance(each, dict):
            source.unread.add_titles(filled({k: v for k, v in each.items() if k not in _MEMBERS}))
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
