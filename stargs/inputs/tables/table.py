"""A table's rows, read cell by cell, with errors that name the file, row, column and cause."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import MAXYEAR, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import TypeVar, cast

from clearing.errors import NO_HINT, Hint
from stargs.inputs.files.cells import Cell, Line, clean_name
from stargs.inputs.files.source import Source, cause_and_hint
from stargs.inputs.tables.columns import GMAT_DAYS, Column, candidates, shown_title, title_key
from stargs.inputs.tables.figures import FIXED_FORMAT, Amounts, Times
from stargs.inputs.tables.header import Header
from stargs.inputs.values.instants import from_gmat_days
from stargs.inputs.values.names import some

Value = TypeVar("Value")

_LONGEST_OVERNIGHT = timedelta(hours=12)


class BadCellError(Exception):
    def __init__(self, column: Column, cause: str, hint: Hint = NO_HINT) -> None:
        super().__init__(cause)
        self.column, self.hint = column, hint


class Table:
    """`currencies` are those that a workbook's number formats show, by position."""

    def __init__(
        self,
        source: Source,
        header: Header,
        lines: list[Line],
        separator: str | None = FIXED_FORMAT,
    ) -> None:
        self.source, self.header, self.lines = source, header, lines
        self.amounts = Amounts(header, lines, separator, source.reading.decimal_comma)
        self.currencies: Mapping[int, set[str]] = {}
        # The positions of columns that only say how others are meant, and have been heeded.
        self.heeded: set[int] = set()
        self.known_cells: dict[str, dict[str, object]] = defaultdict(dict)
        self.remarks: Sequence[Line] = ()
        self._second_names: dict[Column, list[int]] = {}

    @cached_property
    def times(self) -> Times:
        return Times(self.source, self.header, self.lines)

    @cached_property
    def other_cells(self) -> dict[int, list[Line]]:
        """By position, the rows that have something under a title that is of no column."""
        others = self.header.others().keys() - self.header.ignored
        found: dict[int, list[Line]] = defaultdict(list)
        for line in self.lines if others else ():
            for position, cell in enumerate(line.cells):
                if position in others and cell != "":
                    found[position].append(line)
        return dict(sorted(found.items()))

    def convert(
        self,
        function: "Callable[[Row], Value]",
        spare: Sequence[Column] = (),
        idle: Mapping[Column, str] = {},
    ) -> list[Value]:
        """Apply a function to each row. The source is left with the bad rows and unread columns.

        `spare` columns are known to make no difference here, and so need no mention. `idle` ones
        would make one, but do not apply; each has the reason.
        """
        values = []
        for line in self.lines:
            try:
                values.append(function(Row(self, line)))
            except BadCellError as error:
                title = self.header.title(error.column)
                self.source.add_fault(
                    line.place, str(error), title, error.column.name, hint=error.hint
                )
        absent = (
            column.name
            for column in self.header.columns
            if not (column in self.header or column.is_niche)
        )
        unread = self.unread(spare)
        for column, reason in idle.items():
            for position in unread.keys() & candidates(self.header.meant, column):
                self.source.unread.add_idle(unread.pop(position), reason)
        self.source.unread.add_titles(unread.values(), absent)
        self.source.unread.rows += len(self.lines)
        return values

    def second_names(self, column: Column) -> list[int]:
        """As for the header. Those that were asked for count as read."""
        if column not in self._second_names:
            self._second_names[column] = self.header.second_names(column)
        return self._second_names[column]

    def unread(self, spare: Sequence[Column] = ()) -> dict[int, str]:
        """By position, the titles of the columns that hold something but are not read."""
        meant = self.header.meant
        width = max((len(line.cells) for line in self.lines), default=0)
        known = {
            *self.header.positions.values(),
            *self.times.dates.values(),
            *self.times.clocks.values(),
            *(position for column in spare for position in candidates(meant, column)),
            *self.header.ignored,
            *self.heeded,
            *(position for positions in self._second_names.values() for position in positions),
        }
        if known.issuperset(range(width)):
            return {}
        filled = {at for line in self.lines for at, cell in enumerate(line.cells) if cell != ""}
        return {at: shown_title(self.header.written, at) for at in sorted(filled - known)}


class Row:
    """One row. Its methods raise BadCellError, which `Table.convert` reports."""

    # A table may have a million rows, so the commonest methods call as little as they can.
    __slots__ = ("_cells", "_line", "_positions", "place", "table")

    def __init__(self, table: Table, line: Line) -> None:
        self.table, self._line, self._positions = table, line, table.header.positions
        self.place, self._cells, _ = line

    def cell(self, column: Column) -> Cell:
        try:
            return self._cells[self._positions[column.name]]
        except LookupError:
            return ""

    def at(self, position: int) -> Cell:
        return self._line.cell(position)

    def has(self, column: Column) -> bool:
        return column.name in self._positions and self.cell(column) != ""

    def read(self, column: Column, parse: Callable[[Cell], Value]) -> Value:
        """Parse a cell that must not be empty, with a function that raises ValueError."""
        try:
            if (cell := self.cell(column)) == "":
                raise ValueError
            return parse(cell)
        except ValueError as error:
            raise self._bad(column, error) from None

    def _bad(self, column: Column, error: ValueError) -> BadCellError:
        if not self.has(column):
            return BadCellError(column, "is empty" if column in self.table.header else "is missing")
        return BadCellError(column, *cause_and_hint(error))

    def default(self, column: Column, value: Value) -> Value:
        """A value for a cell that is empty, of which the user is told."""
        self.table.source.unread.add_default(column.name, value)
        return value

    def name(self, column: Column, resolve: Callable[[str], str] = str) -> str:
        return self.read(column, lambda cell: resolve(clean_name(cell)))

    def recurring(self, column: Column, read: "Callable[[Row], Value]") -> Value:
        """As `read`, which depends on this one cell alone. Equal cells are read only once."""
        known, cell = self.table.known_cells[column.name], self.cell(column)
        if type(cell) is not str:  # 1 and 1.0 are equal, but may be two names
            return read(self)
        if cell not in known:
            known[cell] = read(self)
        return cast(Value, known[cell])

    def second_names(self, column: Column) -> dict[str, str]:
        """By title, what else the row calls the thing that a column names."""
        written = self.table.header.written
        cells = {written[at]: self._line.cell(at) for at in self.table.second_names(column)}
        return {title: str(cell) for title, cell in cells.items() if cell != ""}

    def number(self, column: Column, check: Callable[[Decimal], Decimal] = Decimal) -> Decimal:
        try:
            return check(self.table.amounts.parse(column, self.cell(column)))
        except ValueError as error:
            raise self._bad(column, error) from None

    def seconds(self, column: Column) -> Decimal:
        return self.read(column, lambda cell: self.table.amounts.seconds(column, cell))

    def instant(self, column: Column) -> datetime:
        table = self.table
        if instant := table.times.plain(column, self.cell(column)):
            return instant
        if title_key(table.header.title(column)).endswith(GMAT_DAYS):
            return self.read(column, lambda cell: from_gmat_days(table.amounts.parse(column, cell)))
        return self.read(column, lambda _: table.times.parse(self._line, column))

    def is_whole_day(self, column: Column) -> bool:
        return self.table.times.is_whole_day(self._line, column)

    def interval(self, start_column: Column, end_column: Column) -> tuple[datetime, datetime]:
        start, end = self.instant(start_column), self.instant(end_column)
        if end >= start:
            return start, end
        # Beside a single date, 23:56 to 00:04 runs past midnight.
        is_overnight = _LONGEST_OVERNIGHT <= start - end < timedelta(days=1) and end.year < MAXYEAR
        if is_overnight and self.table.times.share_a_date(start_column, end_column):
            return start, end + timedelta(days=1)
        cause = f"{end:%F %T} UTC is before the {start_column.name}, {start:%F %T} UTC"
        raise BadCellError(end_column, cause)


# What AWS Ground Station says of each entry in its list of contacts.
STATUS = Column("contactStatus", ("contactstatus",), required=False, is_niche=True)
CALLED_OFF = ("CANCELLED", "CANCELLING", "AWS_CANCELLED", "FAILED_TO_SCHEDULE")
NOT_BOOKED = (*CALLED_OFF, "AVAILABLE")


def leave_out(table: Table, statuses: Collection[str]) -> None:
    """Take the rows with one of these statuses out of a table, and say so."""
    kept, left = [], []
    for line in table.lines if STATUS in table.header else ():
        status = str(table.header.cell(line, STATUS)).upper()
        if status in statuses:
            left.append(f"{line.place} ({status})")
        else:
            kept.append(line)
    if left:
        table.lines[:] = kept
        table.source.warn(f"left out for their status: {some(left[:10], len(left))}")
