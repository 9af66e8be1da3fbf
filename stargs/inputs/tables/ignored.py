"""Rows, columns and remarks that are not read, but would change a table's meaning if they were."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from clearing.errors import quoted
from stargs.inputs.tables.cells import Cell, Line
from stargs.inputs.tables.columns import OTHER_UNITS, Column, title_key
from stargs.inputs.tables.table import Row, Table

_UTC = ("", "utc", "gmt", "z", "0", "0000", "etcutc")
_ZONE_IN_TEXT = re.compile(
    r"\b((?i:local times?)|(UTC|GMT) ?[+-] ?0?[1-9]\d?|[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|MSK|SGT|HKT"
    r"|(A[ECW]|NZ)[SD]T|(Africa|America|Asia|Australia|Europe|Pacific)/\w+)\b"
)
_FIGURES = {
    "number": re.compile(r"\W{0,3}\d[\d.,' ]*\D*"),
    "time": re.compile(r".*\d[-/.:, ].*\d\d.*"),
}
_CLOCK = re.compile(r"\d\d?:\d\d[\d:.,]*( ?[ap]m)?", re.IGNORECASE)
_NEGATIVE_SIDES = {"latitude": ("S", "SOUTH"), "longitude": ("W", "WEST")}


def check_rows_above(table: Table, above: Sequence[Line]) -> None:
    """Sorting a whole sheet moves its titles down among the rows."""
    numeric = [c for c in table.columns if c.kind != "name" and c.name in table.positions]
    for line in above:
        row = Row(table, line)
        figures = [_FIGURES[c.kind].fullmatch(str(row.cell(c))[:50]) for c in numeric if row.has(c)]
        filled = all(row.has(column) for column in table.columns if column.required)
        if not (filled and figures and all(figures)):
            continue
        if len(figures) > 1:
            cause = "looks like a row of the table, but is above its titles. Move it, or delete it"
            table.source.add_fault(line.place, cause)
        else:  # as likely a remark, such as "Week, 18"
            table.source.warn(f"{line.place} is left out, because it is above the titles")


def warn_of_zones(table: Table, remarks: Sequence[Line]) -> None:
    for line in remarks if _has_times(table) else ():
        if zone := _ZONE_IN_TEXT.search(" ".join(line.texts())):
            table.source.warn(
                f"{line.place} mentions {quoted(zone[0])}, but a time without an offset such as "
                "+02:00 is read as UTC"
            )
            return


def check_other_columns(table: Table) -> None:
    for position, title in _unused(table):
        for line, mend in _mends(table, position, title_key(title)):
            table.source.add_fault(
                f"{line.place}, column {quoted(title)}",
                f"{quoted(_text(line, position))} would be ignored. {mend}",
            )


def title_doubts(table: Table) -> Iterator[str]:
    """A mistyped title would silently give every row the column's default."""
    for column in table.columns:
        wanted = title_key(column.name)
        for _, title in _unused(table) if column.name not in table.positions else ():
            key = title_key(title)
            likeness = SequenceMatcher(None, key, wanted).ratio()
            if likeness > 0.75 or (len(key) > 3 and key in wanted):
                yield f'the column {quoted(title)} is ignored. If it is "{column.name}", call it so'
        if wanted.endswith("gb") and column.name in table.positions:
            texts = (table.titles[table.positions[column.name]], *table.texts(column))
            if any(re.search(r"(?<!_)Gb\b", text) for text in texts):
                yield '"Gb" is read as gigabytes. If it means gigabits, divide the sizes by 8'


def _mends(table: Table, position: int, key: str) -> Iterator[tuple[Line, str]]:
    """The rows whose cell in an unused column qualifies another cell, each with the repair."""
    if re.fullmatch("timezone|tz|utcoffset", key) and _has_times(table):
        mend = "Remove the column, and write the times in UTC or with an offset such as +02:00"
        for line in table.lines:
            if title_key(_text(line, position)) not in _UTC:
                yield line, mend
    if re.fullmatch(".*units?", key):
        units = "|".join(column.unit for column in table.columns)
        for line in table.lines:
            unit = title_key(_text(line, position))
            if re.fullmatch(OTHER_UNITS, unit) and not re.fullmatch(units, unit):
                yield line, "Convert the row to the units of the titles"
    for column in (column for column in table.columns if column.name in table.positions):
        if column.name in _NEGATIVE_SIDES and re.fullmatch("ns|ew|.*(hemisphere|dir.*|ref)|", key):
            for line in table.lines:
                if _lacks_side(column, Row(table, line).cell(column), _text(line, position)):
                    yield line, f"Write it in the {column.name}, or use a minus sign"
        if column.kind == "time" and position == table.positions[column.name] + 1:
            titles = "|".join(column.titles)
            for line in table.lines if re.fullmatch(f"({titles})?(time|hour)?(utc)?", key) else ():
                if _CLOCK.fullmatch(_text(line, position)) and _is_day(
                    Row(table, line).cell(column)
                ):
                    yield line, f"Put the date and the time of the {column.name} in one column"


def _lacks_side(column: Column, angle: Cell, side: str) -> bool:
    is_marked = re.search("[-\u2212\u2013SW]", str(angle).upper())
    return side.upper() in _NEGATIVE_SIDES[column.name] and not is_marked


def _is_day(cell: Cell) -> bool:
    return ":" not in str(cell).removesuffix("00:00:00+00:00")


def _has_times(table: Table) -> bool:
    return any(column.kind == "time" for column in table.columns)


def _unused(table: Table) -> list[tuple[int, str]]:
    return [each for each in enumerate(table.titles) if each[0] not in table.positions.values()]


def _text(line: Line, position: int) -> str:
    return str(line.cells[position]) if position < len(line.cells) else ""
