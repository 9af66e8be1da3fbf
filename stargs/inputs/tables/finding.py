"""A file's table, whether the file is text, a workbook or a list of objects."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from clearing.contracts import limits
from clearing.errors import Hint, LimitError
from stargs.inputs.files.cells import Cell, EmptyList, Line, trimmed
from stargs.inputs.files.records import Record, json_records, read_json
from stargs.inputs.files.source import Source
from stargs.inputs.tables import qualifiers
from stargs.inputs.tables.columns import Column, title_key
from stargs.inputs.tables.grids import find_grid, find_spaced_grid, has_required, known_columns
from stargs.inputs.tables.header import Header
from stargs.inputs.tables.layout import table_of_grid
from stargs.inputs.tables.table import Table
from stargs.inputs.values.names import listed

COMMENT_MARKS = ("#", ";", "//")
# Gives the rows of a text that has no titles, or none if its lines are not such rows.
Untitled = Callable[[Source], list[Record]]

OTHER_TITLES = Hint(
    "write it as CSV with those columns, and their titles in the first row",
    "if it has other titles, pass --column TITLE=NAME for each",
)
_MOST_CELLS = 20_000_000


def read_table(
    source: Source, columns: Sequence[Column], what: str, untitled: Untitled | None = None
) -> Table:
    """`what` the file should be is for the error, if it has no such table."""
    if source.is_json:
        needed = [column for column in columns if column.required]
        records = json_records(
            source, read_json(source), lambda paths: len(known_columns(source, paths, needed)) > 1
        )
        return table_of_records(source, columns, records, what)
    grid = find_grid(source, columns) or find_spaced_grid(source, columns)
    if (
        untitled
        and not (grid and has_required(source, grid, columns))
        and (rows := untitled(source))
    ):
        table = table_of_records(source, columns, rows, what)
        lines = enumerate(map(str.strip, source.text.split("\n")), 1)
        remarks = [Line(f"line {n}", [line]) for n, line in lines if line.startswith(COMMENT_MARKS)]
        qualifiers.check_remarks(table, remarks)
        return table
    if grid is None:
        source.refuse(
            f"is not {what}: no row has titles such as {_required(columns)}{source.opening()}",
            hint=OTHER_TITLES,
        )
    return table_of_grid(source, columns, grid)


def table_of_records(
    source: Source, columns: Sequence[Column], records: Iterable[Record], what: str
) -> Table:
    """A row for each record, and a column for each field that any of them has."""
    positions: dict[tuple[str, int], int] = {}
    titles: list[str] = []
    lines = []
    for place, fields in records:
        cells: list[Cell] = [""] * len(titles)
        seen: Counter[str] = Counter()
        for title, value in fields:
            seen[key := title_key(title)] += 1
            position = positions.setdefault((key, seen[key]), len(titles))
            if position == len(titles):
                titles.append(title)
                cells.append("")
            cells[position] = _cell(value)
        lines.append(Line(place, cells))
        if len(titles) > limits.MAX_FIELDS_IN_OBJECT or len(titles) * len(lines) > _MOST_CELLS:
            most = f"{limits.MAX_FIELDS_IN_OBJECT:,} fields or {_MOST_CELLS:,} cells"
            source.refuse(f"has more than the limit of {most}", LimitError)
    if not lines:
        return Table(source, Header(source, [c.optional() for c in columns], Line("", [])), [])
    titles = _opened(source, titles, columns)
    if not known_columns(source, titles, columns):
        shown = listed(titles)
        cause = f"is not {what}: it has {shown}, and no fields such as {_required(columns)}"
        source.refuse(cause, hint=OTHER_TITLES)
    table = Table(source, Header(source, columns, Line(lines[0].place, [*titles])), lines)
    qualifiers.check_qualifiers(table)
    return table


def _opened(source: Source, paths: list[str], columns: Sequence[Column]) -> list[str]:
    """An inner object that has a figure which the entry needs gives all that the entry lacks.

    So `location.lat` and `location.alt` are read, but `owner.id` is not taken for the entry's id.
    """
    known = known_columns(source, paths, columns)
    lacking = [column for column in columns if column not in known]
    needed = [column for column in lacking if column.required and column.kind != "name"]
    parts = [path.rpartition(".") for path in paths]
    holders = {inner for inner, _, key in parts if inner and known_columns(source, [key], needed)}
    return [
        key if inner in holders and known_columns(source, [key], lacking) else path
        for path, (inner, _, key) in zip(paths, parts, strict=True)
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, Decimal | int) and not isinstance(value, bool):
        return Decimal(value)
    if isinstance(value, list) and all(isinstance(item, str | int) for item in value):
        return "\n".join(map(str, value)) if value else EmptyList()
    return "" if value is None else trimmed(str(value))


def _required(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns if column.required)
