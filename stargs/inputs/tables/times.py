"""A table's instants: the order of a date's parts, and a date and a time in two columns."""

import re
from collections.abc import Callable
from datetime import datetime, time
from functools import cached_property

from clearing.errors import quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.files.source import Source
from stargs.inputs.tables.columns import DATE, TIME_UNIT, Column
from stargs.inputs.tables.header import Header
from stargs.inputs.tables.titles import candidates, matching, title_key
from stargs.inputs.values.dates import DayOrMonthError, First, first_shown
from stargs.inputs.values.instants import check_short_year, is_time_of_day, parse_instant

_LAYOUTS: dict[str, First] = {"yy(mm|mon)dd": "year", "dd(mmm?|mon)yy": "day", "mmddyy": "month"}


class Times:
    """`dates` and `clocks` give, for a column that holds half an instant, where the rest is."""

    def __init__(self, source: Source, header: Header, lines: list[Line]) -> None:
        self._source, self._header, self._lines = source, header, lines
        self._stated = [_order_in(title) or source.reading.date_order for title in header.written]
        self.dates: dict[str, int] = {}
        self.clocks: dict[str, int] = {}
        for column in header.present("time"):
            self._find_other_half(column)

    def parse(self, line: Line, column: Column) -> datetime:
        """Raises ValueError with the cause."""
        day = self._header.positions[column.name]
        clock = self.clocks.get(column.name)
        if column.name in self.dates and _is_clock(line.cell(day)):
            day, clock = self.dates[column.name], day
        if line.cell(day) == "":
            raise ValueError(f"its date, in {quoted(self._header.written[day])}, is empty")
        instant = self._instant(line.cell(day), self._stated[day])
        if clock is None or line.cell(clock) == "":
            return instant
        if instant.time() != time():
            raise ValueError(f"has a time of day beside another, {quoted(line.cell(clock))}")
        return parse_instant(f"{instant:%F} {line.cell(clock)}")

    def share_a_date(self, start: Column, end: Column) -> bool:
        return self.dates.get(start.name, -1) == self.dates.get(end.name)

    def _instant(self, cell: Cell, stated: First | None) -> datetime:
        if isinstance(cell, datetime):
            return cell
        try:
            instant = parse_instant(str(cell), stated)
        except DayOrMonthError:
            instant = parse_instant(str(cell), self._order_shown)
        if not stated:
            check_short_year(str(cell), instant, self._source.reading.near, self._source.warn)
        return instant

    @cached_property
    def _order_shown(self) -> First | None:
        """The order of day and month, if the table's other dates all show the same one."""
        positions = [self._header.positions[c.name] for c in self._header.present("time")]
        cells = (line.cell(at) for at in {*positions, *self.dates.values()} for line in self._lines)
        orders = {first_shown(cell) for cell in cells if isinstance(cell, str)} - {None}
        return orders.pop() if len(orders) == 1 else None

    def _find_other_half(self, column: Column) -> None:
        own, others = self._header.positions[column.name], self._header.others()
        titles = [others.get(at, "taken") for at in range(len(self._header.meant))]
        stem = "|".join(column.titles)
        dates = matching(titles, f"({stem})(date|day){TIME_UNIT}") or candidates(titles, DATE)
        clocks = matching(titles, f"({stem})?(time|hour)?(utc)?")
        if dates and self._any(own, _is_clock):
            # A date stands before its time.
            self.dates[column.name] = max((at for at in dates if at < own), default=dates[0])
        elif own + 1 in clocks and self._any(own + 1, _is_clock) and self._any(own, _is_day):
            self.clocks[column.name] = own + 1

    def _any(self, position: int, test: Callable[[Cell], bool]) -> bool:
        return any(test(line.cell(position)) for line in self._lines)


def _order_in(title: str) -> First | None:
    return next(
        (first for key, first in _LAYOUTS.items() if re.search(key, title_key(title))), None
    )


def _is_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and is_time_of_day(cell)


def _is_day(cell: Cell) -> bool:
    return cell != "" and ":" not in str(cell).removesuffix("00:00:00+00:00")
