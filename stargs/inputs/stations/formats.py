"""A file of stations as tables: a table, GeoJSON, a JSON list, or lines of KEYWORD = value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from clearing.errors import quoted
from stargs.inputs.files.records import (
    Record,
    has_keyword,
    json_records,
    keyword_records,
    read_json,
)
from stargs.inputs.files.source import Source
from stargs.inputs.stations.columns import LATITUDE, LONGITUDE
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.finding import read_table, table_of_records
from stargs.inputs.tables.table import Table
from stargs.inputs.tables.titles import candidates

_WHAT = "a table of stations or GeoJSON"
# The name of a feature's own id, which matters only if no property names the station.
FEATURE_ID = Column("feature id", ("featureid",))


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
        present = [(key, value) for key, value in fields if value is not None]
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
    records = (
        _feature(source, f"feature {n}", each, located) for n, each in enumerate(features, 1)
    )
    return filter(None, records)


def _feature(source: Source, place: str, feature: Any, located: bool) -> Record | None:
    if feature is None:
        source.warn(f"{place} is null, and is left out")
        return None
    properties = _member(feature, "properties")
    fields = list(properties.items()) if isinstance(properties, dict) else []
    fields.append((FEATURE_ID.name, _member(feature, "id")))
    if not located:
        return Record(place, fields)
    kind, point = (_member(_member(feature, "geometry"), key) for key in ("type", "coordinates"))
    if kind != "Point" or not isinstance(point, list) or len(point) < 2 or None in point[:2]:
        source.add_fault(place, "must be a Point: [longitude, latitude]")
        return None
    copies = [key for key, _ in fields if any(candidates([key], c) for c in (LATITUDE, LONGITUDE))]
    source.unread.add_titles(copies)
    position = zip(("longitude", "latitude", "point height"), point, strict=False)
    return Record(place, [*(field for field in fields if field[0] not in copies), *position])


def _member(value: Any, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None
