"""Element sets in the named fields of a row: an OMM's keywords, or the two lines of a TLE."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from clearing.errors import quoted
from stargs.inputs.element_sets.tle import check_ephemeris_type, element_set, line_kind, set_name
from stargs.inputs.files.records import KEY, TEXTS
from stargs.inputs.files.source import cause_and_hint
from stargs.inputs.orbits.records import ElementSet
from stargs.inputs.tables.columns import SATELLITE, Column, time_column, title_key
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.numbers import between
from stargs.inputs.values.units import DEGREES


class Fields(NamedTuple):
    """`elements` hold the orbit. `spare` has the titles that are known to add nothing to it."""

    elements: tuple[Column, ...]
    others: tuple[Column, ...]
    spare: Column
    read_row: Callable[[Row], ElementSet]


def _keyword(name: str, unit: str | None = None) -> Column:
    if unit is None:
        return Column(name, (title_key(name),), required=False, is_niche=True)
    return Column(name, (title_key(name),), "number", unit)


_NAME, _NUMBER, _DESIGNATOR = map(_keyword, ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID"))
_TYPE, _XP_DRAG = map(_keyword, ("EPHEMERIS_TYPE", "BTERM"))
_EPOCH = time_column("EPOCH", "epoch")
# Messages of other theories lack some elements, and should be refused for their theory. So each
# row is checked for them, not the titles. They are in the order of an ElementSet's fields.
_ELEMENTS = {
    _keyword("MEAN_MOTION", "revday").optional(): between("0.001", 20),
    _keyword("ECCENTRICITY", ""): between(0, "0.9999999"),
    _keyword("INCLINATION", DEGREES): between(0, 180),
    _keyword("RA_OF_ASC_NODE", DEGREES): between(-360, 360),
    _keyword("ARG_OF_PERICENTER", DEGREES): between(-360, 360),
    _keyword("MEAN_ANOMALY", DEGREES).optional(): between(-360, 360),
    _keyword("BSTAR", "1er").optional(): between(-1000, 1000),
}
OMM_MARKS = [
    column for column in _ELEMENTS if column.name.startswith(("MEAN_", "RA_", "ARG_", "BSTAR"))
]
# Elements of another theory or frame would propagate without complaint, to the wrong place.
_CONVENTIONS = {
    _keyword("MEAN_ELEMENT_THEORY"): ("SGP4", "SGP/SGP4", "SGP", "SDP4", "TLE"),
    _keyword("REF_FRAME"): ("TEME", "TEME OF DATE"),
    _keyword("TIME_SYSTEM"): ("UTC",),
    _keyword("CENTER_NAME"): ("EARTH",),
}
# The standard's keywords that play no part in SGP4.
_OMM_SPARE = Column(
    "spare",
    (
        "ccsdsommvers|comment|creationdate|originator|messageid|classification(type)?"
        "|elementsetno|revatepoch|meanmotiond?dot|tleline[012]",
    ),
)


def _omm_row(row: Row) -> ElementSet:
    for column, accepted in _CONVENTIONS.items():
        if row.has(column) and row.name(column).upper() not in accepted:
            found = quoted(row.cell(column))
            raise BadCellError(column, f"passes can be predicted for {accepted[0]}, not {found}")
    if row.has(_TYPE):
        row.name(_TYPE, check_ephemeris_type)
    if row.has(_XP_DRAG) and not all(map(row.has, _ELEMENTS)):
        raise BadCellError(_XP_DRAG, "marks SGP4-XP elements, which SGP4 cannot propagate")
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


_OTHERS = (_NAME, _NUMBER, _DESIGNATOR, *_CONVENTIONS, _TYPE, _XP_DRAG)
OMM_FIELDS = Fields(tuple(_ELEMENTS), (_EPOCH, *_OTHERS), _OMM_SPARE, _omm_row)


_LINE = "(tle|l|(.*tle|orbit|elset)?line)"
_TLE_NAME = Column(
    "name",
    ("(object)?name", f"{_LINE}0", "nickname|title", *SATELLITE.titles[:3], ".*satname", KEY),
    required=False,
)
FIRST_LINE = Column(
    "line1", (f"{_LINE}(1|one)|(tle)?firstline", f"tles?(lines|data|text)?|elements|{TEXTS}")
)
_SECOND_LINE = Column("line2", (f"{_LINE}(2|two)|(tle)?secondline",), required=False)
# A cell may have lost its line breaks, or have them spelt out.
_BREAK = re.compile(r"\n|\\r|\\n|(?<=\d) (?=2 [A-Z\d]\d{4} )")
# The lines give these too.
_TLE_SPARE = Column("spare", ("norad(cat)?id|sat(ellite)?id|epoch",))


def _tle_row(row: Row) -> ElementSet:
    """The two lines may have a field each, or share one with the line of the name."""
    lines = list(_lines(row))
    try:
        name = set_name(lines.pop(0)) if len(lines) == 3 else ""
        if [line_kind(line) for line in lines] != ["1", "2"]:
            raise ValueError("the row does not hold just the two lines of one element set")
        return element_set(row.name(_TLE_NAME, set_name) if row.has(_TLE_NAME) else name, *lines)
    except ValueError as error:
        raise BadCellError(FIRST_LINE, *cause_and_hint(error)) from None


def _lines(row: Row) -> Iterator[str]:
    for column in (FIRST_LINE, _SECOND_LINE):
        yield from filter(
            None, (line[:300].strip() for line in _BREAK.split(str(row.cell(column))))
        )


TLE_FIELDS = Fields((FIRST_LINE, _SECOND_LINE), (_TLE_NAME,), _TLE_SPARE, _tle_row)
