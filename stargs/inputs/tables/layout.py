"""Telling a table's rows from what people put around them.

A sheet seldom holds only a table. Above the titles there may be a caption or a date; under them, a
row of units; among the rows, comments and the titles again, where files were joined; at the end,
totals. Each of these is known by a test below, and left out. The tests are narrow, because a row
that is taken for one of them is a bid that is lost: whatever passes none of them is a row, and is
either read or refused.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from clearing.errors import Hint, quoted
from stargs.inputs.files.cells import Line
from stargs.inputs.files.source import Source
from stargs.inputs.tables import qualifiers
from stargs.inputs.tables.columns import Column, title_key
from stargs.inputs.tables.grids import Grid
from stargs.inputs.tables.header import Header
from stargs.inputs.tables.table import Table
from stargs.inputs.values.names import some

_COMMENT = re.compile(r"#(?!\w+$).*|```\w*")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum):?", re.IGNORECASE)
_UNUSUAL_START = re.compile(rf"$|#|```|{_TOTAL.pattern}$", re.IGNORECASE)
_FIGURES = {
    "number": re.compile(r"\W{0,3}\d[\d.,' ]*\D*"),
    "time": re.compile(r".*\d[-/.:, ].*\d\d.*"),
}


def table_of_grid(source: Source, columns: Sequence[Column], grid: Grid) -> Table:
    titles, *lines = grid.lines[grid.header :]
    # A workbook's rows end at their last value, so its row of titles may be the shortest.
    untitled = (
        0 if grid.separator else max(len(line.cells) for line in grid.lines) - len(titles.cells)
    )
    header = Header(source, columns, titles._replace(cells=[*titles.cells, *[""] * untitled]))
    width = max(position for position, title in enumerate(header.meant, 1) if title)
    rows: list[Line] = []
    remarks = grid.lines[: grid.header]
    check_rows_above(source, header, remarks)
    for line in lines:
        # Most rows pass none of the tests below, and that shows at a glance.
        is_usual = len(line.cells) == width and not _UNUSUAL_START.match(str(line.cells[0]))
        if is_usual and rows and line.cells != titles.cells:
            rows.append(line)
        elif _is_comment(line):
            remarks.append(line)
        elif line.cells == titles.cells or _is_total(source, header, line, line is lines[-1]):
            continue
        elif line is lines[0] and _is_units(header, line):
            header.units = line
        elif grid.separator == " " and len(line.cells) != width:
            cause = f"has {len(line.cells)} cells under {width} titles"
            source.add_fault(line.place, cause, hint=Hint("put commas between the cells"))
        elif grid.separator and _has_slipped(header, line, width, grid.separator):
            source.add_fault(
                line.place,
                f"has {len(line.cells)} cells under {width} titles",
                hint=Hint(f"put quotes around a cell that holds {quoted(grid.separator)}"),
            )
        else:
            rows.append(line)
    table = Table(source, header, rows, grid.separator)
    table.currencies = grid.currencies
    qualifiers.check_qualifiers(table, remarks)
    warn_of_withdrawn(table)
    return table


def warn_of_withdrawn(table: Table) -> None:
    """Name the rows that someone may think are gone. If all start with #, it is part of an id."""
    marked = {place for place, cells, _ in table.lines if str(cells[0]).startswith("#")}
    if len(marked) == len(table.lines):
        marked.clear()
    places = defaultdict(list)
    for place, _, look in table.lines:
        if look or place in marked:
            places[look or "marked with #"].append(place)
    for look, own in places.items():
        shown = [own[0], *(place.rpartition(" ")[2] for place in own[1:10])]
        table.source.warn(
            f"{look}, but read like any other row: {some(shown, len(own))}",
            Hint("delete a row to leave it out"),
        )


def check_rows_above(source: Source, header: Header, above: Sequence[Line]) -> None:
    """Sorting a whole sheet moves its titles down among the rows."""
    numeric = [*header.present("number"), *header.present("time")]
    for line in above:
        cells = {column: str(header.cell(line, column))[:50] for column in header.columns}
        figures = [
            _FIGURES[column.kind].fullmatch(cells[column]) for column in numeric if cells[column]
        ]
        filled = all(cells[c] for c in header.columns if c.required and not c.alternative)
        if not (filled and figures and all(figures)):
            continue
        if len(figures) > 1:
            cause = "looks like a row of the table, but is above its titles"
            source.add_fault(line.place, cause, hint=Hint("move it, or delete it"))
        else:  # as likely a remark, such as "Week, 18"
            source.warn(f"{line.place} is left out, because it is above the titles")


def _has_slipped(header: Header, line: Line, width: int, separator: str) -> bool:
    """Whether a separator inside a cell, such as a decimal comma, has pushed the rest along.

    `width` counts the titles up to the last that is not empty.
    """
    if len(line.cells) <= width:
        return False
    if any(line.cells[len(header.written) :]):
        return True
    if separator != ",":
        return False
    # What was pushed out may be the digits after a comma, or the empty cell of an optional column.
    # If the last column is required, an empty cell after it is only a trailing comma.
    last = [c for c in header.columns if header.positions.get(c.name) == width - 1]
    ends_firmly = any(column.required for column in last)
    is_longer = len(line.cells) > len(header.written)
    return str(line.cells[width]).isdigit() or (is_longer and not ends_firmly)


def _is_comment(line: Line) -> bool:
    """A row with figures beside its # is a row whose id starts with one."""
    first, *others = (cell for cell in line.cells if cell != "")
    return bool(_COMMENT.fullmatch(str(first))) and not re.search(r"\d", "".join(map(str, others)))


def _is_total(source: Source, header: Header, line: Line, is_last: bool) -> bool:
    """A row that starts with "Total" and has only numbers after that.

    If it lacks nothing that a row needs, it could be a station of that name. It is then a row,
    unless it comes last, where the user must decide.
    """
    first = next(cell for cell in line.cells if cell != "")
    if not _TOTAL.fullmatch(str(first)):
        return False
    filled = [column for column in header.columns if header.cell(line, column) != ""]
    if sum(column.kind != "number" for column in filled) > 1:
        return False
    required = [column in filled for column in header.columns if column.required]
    if len(required) == 1 or not all(required):
        source.warn(f"{line.place} is left out as a row of totals")
        return True
    if is_last:
        source.add_fault(
            line.place, "may be a row of totals", hint=Hint("delete it, or move it up")
        )
    return is_last


def _is_units(header: Header, line: Line) -> bool:
    """A row that has nothing under each title but the unit which that column takes."""
    cells = {column: str(header.cell(line, column)) for column in header.columns}
    return any(cells.values()) and all(
        re.fullmatch(f"({column.unit})?", title_key(cell)) for column, cell in cells.items()
    )
