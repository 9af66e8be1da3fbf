"""The keywords of an orbit mean-elements message (OMM), whichever way it is stored."""

import re

from clearing.errors import quoted
from stargs.inputs.element_sets.fields import Fields
from stargs.inputs.element_sets.tle import check_ephemeris_type
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.tables.columns import Column, time_column
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.tables.titles import title_key
from stargs.inputs.values.bounds import between
from stargs.inputs.values.units import DEGREES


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
MARKS = [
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
_SPARE = Column(
    "spare",
    (
        "ccsdsommvers|comment|creationdate|originator|messageid|classification(type)?"
        "|elementsetno|revatepoch|meanmotiond?dot|tleline[012]",
    ),
)


def _read_row(row: Row) -> ElementSet:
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
FIELDS = Fields(tuple(_ELEMENTS), (_EPOCH, *_OTHERS), _SPARE, _read_row)
