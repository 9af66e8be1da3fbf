"""Finding a table in a file: the separator or the sheet, and the row of titles."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, cast

from clearing.errors import Hint, LimitError, quoted
from stargs.inputs.files.cells import PADDING, Cell, Line
from stargs.inputs.files.source import Source
from stargs.inputs.files.workbooks import read_sheets
from stargs.inputs.tables.columns import Column, candidates, in_other_unit, retitled

MAX_ROWS = 5_000_000

_SEPARATORS = ",;\t|"
_GAP = re.compile(r"\s(?:\s+|(?<=\t))")
_ROWS_SEARCHED = 100
_COLUMNS_SEARCHED = 1000


class Grid(NamedTuple):
    """The rows that are not empty, which of them has the titles, and what separates cells."""

    lines: list[Line]
    header: int
    separator: str | None
    currencies: Mapping[int, set[str]] = {}


class _Match(NamedTuple):
    required: int
    known: int
    header: int


def find_grid(source: Source, columns: Sequence[Column]) -> Grid | None:
    """The reading of a file that shows the most of these columns, if any shows one."""
    if source.is_workbook:
        return _find_sheet(source, columns)
    if source.text.count("\n") > MAX_ROWS:
        source.refuse(f"has more than the limit of {MAX_ROWS:,} rows", LimitError)
    matches = {
        each: _best_row(source, _first_rows(source.text, each), columns) for each in _SEPARATORS
    }
    separator = max(matches, key=lambda each: matches[each][:2])
    if not matches[separator].known:
        return None
    return Grid(list(_rows(source, separator)), matches[separator].header, separator)


def find_spaced_grid(source: Source, columns: Sequence[Column]) -> Grid | None:
    """A table with only spaces between its cells: runs of them, or else single ones."""
    for separator in ("  ", " "):
        pattern = re.compile(rf"\t|{separator}+")
        head = filter(None, map(str.strip, source.text[: 2**20].split("\n")))
        best = _best_row(source, map(pattern.split, head), columns)
        if best.required == sum(column.required for column in columns) > 1:
            rows = enumerate(map(str.strip, source.text.split("\n")), 1)
            lines = [Line(f"row {number}", [*pattern.split(row)]) for number, row in rows if row]
            return Grid(lines, best.header, " ")
    return None


def has_required(source: Source, grid: Grid, columns: Sequence[Column]) -> bool:
    known = known_columns(source, grid.lines[grid.header].texts(), columns)
    return all(column in known for column in columns if column.required)


def aligned_lines(source: Source) -> list[Line]:
    """The lines of a report whose columns are set apart by runs of spaces."""
    return [
        Line(f"line {number}", cast(list[Cell], _GAP.split(line)))
        for number, line in enumerate(map(str.strip, source.text.split("\n")), 1)
        if line
    ]


def _find_sheet(source: Source, columns: Sequence[Column]) -> Grid | None:
    sheets = read_sheets(source)
    matches = {
        name: _best_row(source, map(Line.texts, sheet.lines), columns)
        for name, sheet in sheets.items()
    }
    best = max(matches.values(), default=_Match(0, 0, 0))
    if not best.known:
        return None
    complete = best.required == sum(column.required for column in columns)
    # One required column is too little to tell a table by, so there the others count too.
    depth = 1 if complete and best.required > 1 else 2
    names = [name for name, match in matches.items() if match[:depth] == best[:depth]]
    asked = source.reading.sheet
    names = [name for name in names if name == asked] or names
    if len(names) > 1 and complete:
        listed = " and ".join(map(quoted, names[:5]))
        hint = Hint("keep only one of them", "choose one with --sheet")
        source.refuse(f"the sheets {listed} each hold such a table", hint=hint)
    # The flag covers every file, so it may be meant for another table.
    if asked not in (None, names[0]):
        cause = "lacks columns of this table" if asked in sheets else "is not a visible sheet"
        source.warn(f"{quoted(asked)} {cause}, so the sheet {quoted(names[0])} is read")
    with suppress(ValueError):
        source.reading.unread_sheets[source.name].remove(names[0])
    lines, currencies = sheets[names[0]]
    return Grid(lines, matches[names[0]].header, None, currencies)


def known_columns(source: Source, titles: list[str], columns: Sequence[Column]) -> list[Column]:
    """The columns that a row would give, were it the row of titles."""
    meant = retitled(source, titles[:_COLUMNS_SEARCHED], columns)
    names = {c.name for c in columns if candidates(meant, c) or in_other_unit(meant, c)}
    return [each for each in columns if each.name in names or each.alternative in names]


def _best_row(source: Source, rows: Iterable[list[str]], columns: Sequence[Column]) -> _Match:
    best = _Match(0, 0, 0)
    for index, row in enumerate(islice(rows, _ROWS_SEARCHED)):
        known = known_columns(source, row, columns)
        match = _Match(sum(column.required for column in known), len(known), index)
        if match[:2] > best[:2]:
            best = match
        if best.known == len(columns):
            break
    return best


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    # The csv module takes a space after a closing quote for a fault.
    stream = io.StringIO(re.sub(r'" +$', '"', text, flags=re.MULTILINE))
    for row in csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict):
        yield [cell.strip(PADDING) for cell in row]


def _first_rows(text: str, separator: str) -> Iterator[list[str]]:
    with suppress(csv.Error):
        yield from filter(any, _reader(text[: 2**20], separator, strict=False))


def _rows(source: Source, separator: str) -> Iterator[Line]:
    number = 0
    try:
        for number, row in enumerate(_reader(source.text, separator, strict=True), 1):
            if any(row):
                yield Line(f"row {number}", [*row])
    except csv.Error as error:
        source.add_fault(f"row {number + 1}", f"a quotation mark is unpaired or astray ({error})")
        source.raise_faults()
