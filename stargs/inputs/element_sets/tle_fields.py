"""Two-line element sets that stand in the fields of a table, of JSON or of KEYWORD = value."""

import re
from collections.abc import Iterator

from stargs.inputs.element_sets.fields import Fields
from stargs.inputs.element_sets.tle import element_set, line_kind, set_name
from stargs.inputs.files.json_records import KEY, TEXTS
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.tables.columns import SATELLITE, Column
from stargs.inputs.tables.table import BadCellError, Row

_LINE = "(tle|l|(.*tle|orbit|elset)?line)"
_NAME = Column(
    "name",
    ("(object)?name", f"{_LINE}0", "nickname|title", *SATELLITE.titles[:3], ".*satname", KEY),
    required=False,
)
FIRST = Column(
    "line1", (f"{_LINE}(1|one)|(tle)?firstline", f"tles?(lines|data|text)?|elements|{TEXTS}")
)
_SECOND = Column("line2", (f"{_LINE}(2|two)|(tle)?secondline",), required=False)
# A cell may have lost its line breaks, or have them spelt out.
_BREAK = re.compile(r"\n|\\r|\\n|(?<=\d) (?=2 [A-Z\d]\d{4} )")
# The lines give these too.
_SPARE = Column("spare", ("norad(cat)?id|sat(ellite)?id|epoch",))


def _read_row(row: Row) -> ElementSet:
    """The two lines may have a field each, or share one with the line of the name."""
    lines = list(_lines(row))
    try:
        name = set_name(lines.pop(0)) if len(lines) == 3 else ""
        if [line_kind(line) for line in lines] != ["1", "2"]:
            raise ValueError("the row does not hold just the two lines of one element set")
        return element_set(row.name(_NAME, set_name) if row.has(_NAME) else name, *lines)
    except ValueError as error:
        raise BadCellError(FIRST, str(error)) from None


def _lines(row: Row) -> Iterator[str]:
    for column in (FIRST, _SECOND):
        yield from filter(
            None, (line[:300].strip() for line in _BREAK.split(str(row.cell(column))))
        )


FIELDS = Fields((FIRST, _SECOND), (_NAME,), _SPARE, _read_row)
