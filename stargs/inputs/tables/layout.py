"""Making a table of a file: what counts as a row, and what people put around the rows."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from clearing.errors import quoted
from stargs.inputs.tables import ignored
from stargs.inputs.tables.cells import Cell, Line, trimmed
from stargs.inputs.tables.columns import Column, title_key
from stargs.inputs.tables.grids import Grid, find_grid
from stargs.inputs.tables.source import Source
from stargs.inputs.tables.table import Row, Table

_COMMENT = re.compile(r"#(?!\w+$).*|```\w*")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum):?", re.IGNORECASE)


def read_table(source: Source, columns: Sequence[Column], what: str) -> Table:
    grid = find_grid(source, columns)
    if grid is None:
        names = ", ".join(column.name for column in columns if column.required)
        source.refuse(f"is not {what}: no row has titles such as {names}.{source.opening()}")
    return table_of_grid(source, columns, grid)


def table_of_grid(source: Source, columns: Sequence[Column], grid: Grid) -> Table:
    header, *lines = grid.lines[grid.header :]
    table = Table(source, columns, header, [], grid.separator)
    width = max(position for position, title in enumerate(table.titles, 1) if title)
    remarks = grid.lines[: grid.header]
    ignored.check_rows_above(table, remarks)
    for line in lines:
        if _is_comment(line):
            remarks.append(line)
            continue
        if line.cells == header.cells or _is_total(table, line, line is lines[-1]):
            continue
        if line is lines[0] and _is_units(table, line):
            continue
        if len(line.cells) > width and _has_slipped(table, line, width):
            source.add_fault(
                line.place,
                f"has {len(line.cells)} cells under {width} titles. "
                f"Put quotes around a cell that holds {quoted(grid.separator)}",
            )
        else:
            table.lines.append(line)
    ignored.check_other_columns(table)
    ignored.warn_of_zones(table, remarks)
    for doubt in ignored.title_doubts(table):
        source.warn(doubt)
    return table


def table_of_record(
    source: Source, columns: Sequence[Column], place: str, record: Iterable[tuple[str, object]]
) -> Table:
    """One object of JSON, XML or KVN, as a table of one row."""
    fields = list(record)
    header = Line(place, [key for key, _ in fields])
    return Table(source, columns, header, [Line(place, [_cell(value) for _, value in fields])])


def _cell(value: object) -> Cell:
    if isinstance(value, Decimal | int) and not isinstance(value, bool):
        return Decimal(value)
    return "" if value is None else trimmed(str(value))


def _has_slipped(table: Table, line: Line, width: int) -> bool:
    """Whether a separator inside a cell, such as a decimal comma, has pushed the rest along."""
    if any(line.cells[len(table.titles) :]):
        return True
    if table.separator != ",":
        return False
    ends_firmly = any(c.required and table.positions[c.name] == width - 1 for c in table.columns)
    is_longer = len(line.cells) > len(table.titles)
    return str(line.cells[width]).isdigit() or (is_longer and not ends_firmly)


def _is_comment(line: Line) -> bool:
    """A row with figures beside its # is a row whose id starts with one."""
    first, *others = (cell for cell in line.cells if cell != "")
    return bool(_COMMENT.fullmatch(str(first))) and not re.search(r"\d", "".join(map(str, others)))


def _is_total(table: Table, line: Line, is_last: bool) -> bool:
    first = next(cell for cell in line.cells if cell != "")
    if not _TOTAL.fullmatch(str(first)):
        return False
    row = Row(table, line)
    if sum(row.has(column) for column in table.columns if column.kind != "number") > 1:
        return False
    required = [row.has(column) for column in table.columns if column.required]
    if len(required) == 1 or not all(required):
        table.source.warn(f"{line.place} is left out as a row of totals")
        return True
    if is_last:
        table.source.add_fault(line.place, "may be a row of totals. Delete it, or move it up")
    return is_last


def _is_units(table: Table, line: Line) -> bool:
    row = Row(table, line)
    return any(map(row.has, table.columns)) and all(
        re.fullmatch(f"({column.unit})?", title_key(str(row.cell(column))))
        for column in table.columns
    )
