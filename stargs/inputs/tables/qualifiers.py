"""Columns and remarks that are not read, but plainly change what other cells mean."""

import re
from collections.abc import Iterator, Sequence

from clearing.errors import quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.tables.table import Table
from stargs.inputs.tables.titles import other_units, shown_title, title_key

_UTC = ("", "utc", "gmt", "z", "0", "0000", "etcutc")
_ZONE_IN_TEXT = re.compile(
    r"\b((?i:local times?)|(UTC|GMT) ?[+-] ?0?[1-9]\d?|[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|MSK|SGT|HKT"
    r"|(A[ECW]|NZ)[SD]T|(Africa|America|Asia|Australia|Europe|Pacific)/\w+)\b"
)
_NEGATIVE_SIDES = {"latitude": ("S", "SOUTH"), "longitude": ("W", "WEST")}


def warn_of_zones(table: Table, remarks: Sequence[Line]) -> None:
    for line in remarks if table.header.present("time") else ():
        if zone := _ZONE_IN_TEXT.search(" ".join(line.texts())):
            table.source.warn(
                f"{line.place} mentions {quoted(zone[0])}, but a time without an offset such as "
                "+02:00 is read as UTC"
            )
            return


def check_other_columns(table: Table) -> None:
    """Refuse a column of zones, times of day, units or hemispheres that would change a value."""
    for position, title in table.header.others().items():
        for line, mend in _mends(table, position, title_key(title)):
            cause = f"{quoted(line.cell(position))} would be ignored. {mend}"
            table.source.add_fault(line.place, cause, shown_title(table.header.written, position))


def _mends(table: Table, position: int, key: str) -> Iterator[tuple[Line, str]]:
    """The rows whose cell in an unused column qualifies another cell, each with the repair."""
    header = table.header
    if re.fullmatch("timezone|tz|utcoffset", key) and header.present("time"):
        mend = "Remove the column, and write the times in UTC or with an offset such as +02:00"
        for line in table.lines:
            if title_key(str(line.cell(position))) not in _UTC:
                yield line, mend
    for column in header.present("time"):
        if table.times.is_stray_clock(position, column):
            mend = f'Write it in UTC, under the title "{column.name} time"'
            yield from ((line, mend) for line in table.lines if line.cell(position) != "")
    if re.fullmatch(".*units?", key):
        units = "|".join(column.unit for column in header.columns)
        others = "|".join(map(other_units, header.present("number")))
        for line in table.lines:
            unit = title_key(str(line.cell(position)))
            if unit and re.fullmatch(others, unit) and not re.fullmatch(units, unit):
                yield line, "Convert the row to the units of the titles"
    if re.fullmatch("ns|ew|.*(hemisphere|dir.*|ref)|", key):
        for column in (each for each in header.present("number") if each.name in _NEGATIVE_SIDES):
            for line in table.lines:
                if _lacks_side(column.name, header.cell(line, column), line.cell(position)):
                    yield line, f"Write it in the {column.name}, or use a minus sign"


def _lacks_side(column: str, angle: Cell, side: Cell) -> bool:
    is_marked = re.search("[-\u2212\u2013SW]", str(angle).upper())
    return str(side).upper() in _NEGATIVE_SIDES[column] and not is_marked
