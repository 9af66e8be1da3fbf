"""A table's rows, read cell by cell, with errors that name the file, row, column and cause."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from clearing.contracts import limits
from clearing.contracts.money import plain
from clearing.errors import quoted
from stargs.inputs.tables.cells import Cell, Line
from stargs.inputs.tables.columns import GMAT_DAYS, Column, locate, title_key
from stargs.inputs.tables.encodings import UNREADABLE
from stargs.inputs.tables.instants import (
    DayOrMonthError,
    day_first_shown,
    from_gmat_days,
    parse_instant,
)
from stargs.inputs.tables.numbers import decimal_mark_shown, parse_number
from stargs.inputs.tables.source import Source

Value = TypeVar("Value")

# In place of a separator: a format that programs write, always with a decimal point.
FIXED_FORMAT = ""
_SHEET_ERROR = re.compile(r"#N/A|#(REF|VALUE|NUM|NULL|DIV/0)!|#NAME\?|uncalculated formula")


class BadCellError(Exception):
    def __init__(self, column: Column, cause: str) -> None:
        super().__init__(cause)
        self.column = column


class Table:
    def __init__(
        self,
        source: Source,
        columns: Sequence[Column],
        header: Line,
        lines: list[Line],
        separator: str | None = FIXED_FORMAT,
    ) -> None:
        self.source, self.columns, self.lines = source, columns, lines
        self.titles, self.separator = header.texts(), separator
        try:
            self.positions = locate(self.titles, columns)
        except ValueError as error:
            source.add_fault(header.place, str(error))
            source.raise_faults()

    def convert(self, function: "Callable[[Row], Value]") -> list[Value]:
        """Apply a function to each row. The bad rows are left as faults of the source."""
        values = []
        for line in self.lines:
            try:
                values.append(function(Row(self, line)))
            except BadCellError as error:
                position = self.positions.get(error.column.name)
                title = error.column.name if position is None else self.titles[position]
                self.source.add_fault(f"{line.place}, column {quoted(title)}", str(error))
        return values

    def texts(self, column: Column) -> Iterator[str]:
        cells = (Row(self, line).cell(column) for line in self.lines)
        return (cell for cell in cells if isinstance(cell, str))

    @cached_property
    def day_first(self) -> bool | None:
        """The order of day and month, if the table's other dates all show the same one."""
        texts = (text for c in self.columns if c.kind == "time" for text in self.texts(c))
        orders = set(map(day_first_shown, texts)) - {None}
        return orders.pop() if len(orders) == 1 else None

    def decimal_mark(self, column: Column, written: str) -> str | None:
        """The decimal mark for a number such as 1,234 with the mark `written`, if it is evident."""
        if self.separator == FIXED_FORMAT:
            return "."
        shown = {mark for mark, _ in self._marks[column.name]}
        shown = shown or {mark for marks in self._marks.values() for mark, _ in marks}
        # A thousandfold error is at stake, so only a number with both marks shows thousands.
        if shown == {written} or (
            len(shown) == 1 and (min(shown), True) in self._marks[column.name]
        ):
            return min(shown)
        comma = self.source.reading.decimal_comma
        # A flag covers all the files, but a point among commas is not what it is about.
        plainly_point = self.separator == "," or (self.separator != ";" and not comma)
        if written == "." and plainly_point and not shown:
            return "."
        return None if comma is None else "," if comma else "."

    @cached_property
    def _marks(self) -> dict[str, set[tuple[str, bool]]]:
        """The decimal marks that each column of numbers shows, and whether beside the other."""
        return {
            column.name: {
                (mark, "," in text and "." in text)
                for text in self.texts(column)
                if (mark := decimal_mark_shown(text))
            }
            for column in self.columns
            if column.kind == "number"
        }


class Row:
    """One row. Its methods raise BadCellError, which `Table.convert` reports."""

    def __init__(self, table: Table, line: Line) -> None:
        self.table, self._cells, self.place = table, line.cells, line.place

    def cell(self, column: Column) -> Cell:
        position = self.table.positions.get(column.name, len(self._cells))
        return self._cells[position] if position < len(self._cells) else ""

    def has(self, column: Column) -> bool:
        return self.cell(column) != ""

    def read(self, column: Column, parse: Callable[[Cell], Value]) -> Value:
        """Parse a cell that must not be empty, with a function that raises ValueError."""
        cell = self.cell(column)
        try:
            if cell == "":
                raise ValueError("is empty")
            return parse(cell)
        except ValueError as error:
            raise BadCellError(column, str(error)) from None

    def name(self, column: Column, resolve: Callable[[str], str] = str) -> str:
        return self.read(column, lambda cell: resolve(clean_name(cell)))

    def number(self, column: Column, check: Callable[[Decimal], Decimal] = Decimal) -> Decimal:
        return self.read(column, lambda cell: check(self.to_number(column, cell)))

    def instant(self, column: Column) -> datetime:
        position = self.table.positions.get(column.name)
        if position is not None and title_key(self.table.titles[position]).endswith(GMAT_DAYS):
            return self.read(column, lambda cell: from_gmat_days(self.to_number(column, cell)))
        return self.read(column, self._to_instant)

    def interval(self, start_column: Column, end_column: Column) -> tuple[datetime, datetime]:
        start, end = self.instant(start_column), self.instant(end_column)
        if end < start:
            cause = f"{end:%F %T} UTC is before the {start_column.name}, {start:%F %T} UTC"
            raise BadCellError(end_column, cause)
        return start, end

    def to_number(self, column: Column, cell: Cell) -> Decimal:
        if isinstance(cell, datetime):
            raise ValueError(f"is the date {cell:%F}; the spreadsheet took a number for a date")
        if isinstance(cell, Decimal) and cell.is_finite():
            return cell
        by_mark, unit = parse_number(str(cell))
        if unit and not (title_key(unit) and re.fullmatch(column.unit, title_key(unit))):
            raise ValueError(f"{quoted(cell)} is not a plain number in the unit of {column.name}")
        if len(set(by_mark.values())) == 1:
            return next(iter(by_mark.values()))
        if mark := self.table.decimal_mark(column, "," if "," in str(cell) else "."):
            return by_mark[mark]
        small, large = sorted(by_mark.values(), key=abs)
        raise ValueError(
            f"{quoted(cell)} could be {plain(small)} or {plain(large)}. "
            "Pass --decimal-comma or --decimal-point"
        )

    def _to_instant(self, cell: Cell) -> datetime:
        if isinstance(cell, datetime):
            return cell
        try:
            return parse_instant(str(cell), self.table.source.reading.day_first)
        except DayOrMonthError:
            return parse_instant(str(cell), self.table.day_first)


def clean_name(cell: Cell) -> str:
    """An id or a name, the same however its accents and spaces were stored."""
    if isinstance(cell, datetime):
        raise ValueError(f"is the date {cell:%F}; the spreadsheet took a name for a date")
    name = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")
    if _SHEET_ERROR.fullmatch(name):
        raise ValueError(f"{quoted(name)} is what a spreadsheet left in place of a value")
    if UNREADABLE in name:
        raise ValueError(
            f"{quoted(name)} is in an unknown encoding. Save the file as UTF-8, or pass --encoding"
        )
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise ValueError(f"{quoted(name)} has a line break or another control character")
    if not 0 < len(name) <= limits.MAX_ID_CHARACTERS:
        raise ValueError(f"{quoted(name)} must have 1 to {limits.MAX_ID_CHARACTERS} characters")
    return name
