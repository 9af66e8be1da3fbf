"""Orbit mean-elements messages (OMM) as JSON, XML, KVN or a table."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

from clearing.errors import quoted
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.tables.bounds import between
from stargs.inputs.tables.columns import DEGREES, Column, time_column, title_key
from stargs.inputs.tables.json_text import read_json
from stargs.inputs.tables.layout import read_table, table_of_record
from stargs.inputs.tables.source import Source
from stargs.inputs.tables.table import BadCellError, Row

Record = tuple[str, list[tuple[str, object]]]


def _keyword(name: str, unit: str | None = None) -> Column:
    if unit is None:
        return Column(name, (title_key(name),), required=False)
    return Column(name, (title_key(name),), "number", unit)


_NAME, _NUMBER, _DESIGNATOR = map(_keyword, ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID"))
_EPOCH = time_column("EPOCH", "epoch")
# In the order of an ElementSet's fields.
_ELEMENTS = {
    _keyword("MEAN_MOTION", "revday"): between("0.001", 20),
    _keyword("ECCENTRICITY", ""): between(0, "0.9999999"),
    _keyword("INCLINATION", DEGREES): between(0, 180),
    _keyword("RA_OF_ASC_NODE", DEGREES): between(-360, 360),
    _keyword("ARG_OF_PERICENTER", DEGREES): between(-360, 360),
    _keyword("MEAN_ANOMALY", DEGREES): between(-360, 360),
    _keyword("BSTAR", "1er"): between(-1000, 1000),
}
# Elements of another theory or frame would propagate without complaint, to the wrong place.
_CONVENTIONS = {
    _keyword("MEAN_ELEMENT_THEORY"): ("SGP4", "SGP/SGP4", "SGP", "SDP4", "TLE"),
    _keyword("EPHEMERIS_TYPE"): ("0", "0.0", "1", "2", "3", "SGP", "SGP4"),
    _keyword("REF_FRAME"): ("TEME", "TEME OF DATE"),
    _keyword("TIME_SYSTEM"): ("UTC",),
    _keyword("CENTER_NAME"): ("EARTH",),
}
_COLUMNS = (_NAME, _NUMBER, _DESIGNATOR, _EPOCH, *_ELEMENTS, *_CONVENTIONS)
_KVN_LINE = re.compile(r"([A-Za-z_0-9]+)\s*=(.*)")


def is_omm(source: Source) -> bool:
    return source.is_workbook or bool(re.search(r"(?i)mean[ _]?(motion|anomaly)", source.text))


def read_omm(source: Source) -> list[ElementSet]:
    if source.opens_with("[", "{"):
        records = _json_records(source)
    elif source.opens_with("<"):
        records = _xml_records(source)
    elif re.search(r"(?im)^[ \t]*EPOCH[ \t]*=", source.text):
        records = _kvn_records(source)
    else:
        sets = read_table(source, _COLUMNS, "a table of element sets").convert(_element_set)
        source.raise_faults()
        return sets
    tables = (table_of_record(source, _COLUMNS, *record) for record in records)
    sets = [each for table in tables for each in table.convert(_element_set)]
    source.raise_faults()
    return sets


def _element_set(row: Row) -> ElementSet:
    for column, accepted in _CONVENTIONS.items():
        if row.has(column) and row.name(column).upper() not in accepted:
            raise BadCellError(column, f"SGP4 needs {accepted[0]}, not {quoted(row.cell(column))}")
    number = row.name(_NUMBER, _catalogue_number) if row.has(_NUMBER) else ""
    if row.has(_NAME) or number:
        name = row.name(_NAME) if row.has(_NAME) else ""
    else:
        name = row.name(_DESIGNATOR if row.has(_DESIGNATOR) else _NAME)
    elements = (float(row.number(column, check)) for column, check in _ELEMENTS.items())
    return ElementSet(name, number, row.instant(_EPOCH), *elements)


def _catalogue_number(text: str) -> str:
    if digits := re.fullmatch(r"0*([0-9]+)(\.0+)?", text):
        return digits[1]
    raise ValueError(f"{quoted(text)} is not a catalogue number")


def _json_records(source: Source) -> Iterator[Record]:
    document = read_json(source)
    for number, record in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(record, dict):
            source.refuse(f"item {number} is not an object of OMM keywords")
        yield f"object {number}", list(record.items())


def _xml_records(source: Source) -> Iterator[Record]:
    if "<!ENTITY" in source.text:
        source.refuse("declares XML entities, which an OMM never needs")
    try:
        root = ElementTree.fromstring(source.text.lstrip())
    except ElementTree.ParseError as error:
        source.refuse(f"is not valid XML ({error})")
    for number, segment in enumerate(root.iterfind(".//{*}segment"), 1):
        fields = [(field.tag.rpartition("}")[2], field.text) for field in segment.iter()]
        yield f"segment {number}", [*fields]


def _kvn_records(source: Source) -> Iterator[Record]:
    """A message ends where one of its keywords comes again."""
    place = ""
    fields: dict[str, object] = {}
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if pair := _KVN_LINE.fullmatch(line):
            key, value = pair[1].upper(), pair[2]
            if key in fields:
                yield place, list(fields.items())
                fields = {}
            place = place if fields else f"message at line {number}"
            fields[key] = value if key == _NAME.name else value.partition("[")[0]
        elif line and not line.upper().startswith(("COMMENT", "META_", "#", "```")):
            source.add_fault(f"line {number}", f"{quoted(line)} is not KEYWORD = value")
    yield place, list(fields.items())
