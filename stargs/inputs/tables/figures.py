"""A table's numbers and instants, whose meaning may show only in its other cells."""

import re
from collections import defaultdict
from collections.abc import Callable
from datetime import MAXYEAR, UTC, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import chain

from clearing.contracts.money import EXACT, plain
from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.files.source import Source
from stargs.inputs.tables.columns import (
    DATE,
    GMAT_DAYS,
    TIME_UNIT,
    Column,
    candidates,
    matching,
    title_key,
)
from stargs.inputs.tables.header import Header
from stargs.inputs.values.instants import (
    DayOrMonthError,
    First,
    check_short_year,
    first_shown,
    is_time_of_day,
    parse_instant,
)
from stargs.inputs.values.numbers import between, decimal_mark_shown, parse_number, spelled_seconds
from stargs.inputs.values.units import seconds_in

# In place of a separator: a format that programs write, always with a decimal point.
FIXED_FORMAT = ""

_WHICH_MARK = Hint(
    "write it with no mark for thousands, and with fewer or more than three decimals",
    "pass --decimal-comma or --decimal-point",
)
_WITH_UNIT = Hint("write it like 90 s, 6 min or 2h")
_ANY_LENGTH = between(0, 10**9)


class Amounts:
    """Whether 1,234 is above a thousand depends on the decimal mark that other cells show."""

    def __init__(
        self, header: Header, lines: list[Line], separator: str | None, decimal_comma: bool | None
    ) -> None:
        self._header, self._lines = header, lines
        self._separator, self._decimal_comma = separator, decimal_comma

    def parse(self, column: Column, cell: Cell) -> Decimal:
        """Raises ValueError with the cause."""
        if isinstance(cell, str) and self._is_plain(cell):
            return Decimal(cell)
        if isinstance(cell, datetime):
            raise ValueError(f"is the date {cell:%F}; the spreadsheet took a number for a date")
        if isinstance(cell, Decimal) and cell.is_finite():
            return cell
        cell = str(cell)
        by_mark, unit = parse_number(cell)
        if unit and not (title_key(unit) and re.fullmatch(column.unit, title_key(unit))):
            raise ValueError(f"{quoted(cell)} is not a plain number in the unit of {column.name}")
        if len(set(by_mark.values())) == 1:
            return next(iter(by_mark.values()))
        if mark := self._decimal_mark(column, "," if "," in cell else "."):
            return by_mark[mark]
        small, large = sorted(by_mark.values(), key=abs)
        raise HintedError(f"{quoted(cell)} could be {plain(small)} or {plain(large)}", _WHICH_MARK)

    def seconds(self, column: Column, cell: Cell) -> Decimal:
        """A cell in a column of durations. Its own unit wins over its title's."""
        unit = self._units[column.name]
        if isinstance(cell, str):
            if (seconds := spelled_seconds(cell)) is not None:
                return seconds
            if re.fullmatch(r"\d+:\d\d", cell):
                raise HintedError(f"{quoted(cell)} could be in hours or in minutes", _WITH_UNIT)
            unit = seconds_in(title_key(parse_number(cell).unit)) or unit
        number = self.parse(column, cell)
        if unit is None:
            raise HintedError(f"{quoted(cell)} has no unit, and nor has its title", _WITH_UNIT)
        return EXACT.multiply(_ANY_LENGTH(number), unit)

    @cached_property
    def _units(self) -> dict[str, int | None]:
        return {c.name: self._header.seconds_in_unit(c) for c in self._header.present("number")}

    def _decimal_mark(self, column: Column, written: str) -> str | None:
        """The decimal mark for a number such as 1,234 with the mark `written`, if it is evident."""
        if self._separator == FIXED_FORMAT:
            return "."
        shown = {mark for mark, _ in self._marks[column.name]}
        shown = shown or {mark for marks in self._marks.values() for mark, _ in marks}
        # A thousandfold error is at stake, so only a number with both marks shows thousands.
        if shown == {written} or (
            len(shown) == 1 and (min(shown), True) in self._marks[column.name]
        ):
            return min(shown)
        comma = self._decimal_comma
        # A flag covers all the files, but a point among commas is not what it is about.
        plainly_point = self._separator == "," or (self._separator != ";" and not comma)
        if written == "." and plainly_point and not shown:
            return "."
        return None if comma is None else "," if comma else "."

    @cached_property
    def _is_plain(self) -> Callable[[str], object]:
        """A test for most numbers: those with no unit, and no point that could be for thousands."""
        texts = (self._header.texts(self._lines, each) for each in self._header.present("number"))
        has_only_points = self._separator == FIXED_FORMAT or (
            self._separator == ","
            and not any(re.search(r",|\.\d{3}\.", "\n".join(column)) for column in texts)
        )
        doubt = "" if has_only_points else r"(?!\d{3}$)"
        return re.compile(rf"\d{{1,30}}(\.{doubt}\d{{1,30}})?", re.ASCII).fullmatch

    @cached_property
    def _marks(self) -> dict[str, set[tuple[str, bool]]]:
        """The decimal marks that each column of numbers shows, and whether beside the other."""
        return {
            column.name: {
                (mark, "," in text and "." in text)
                for text in self._header.texts(self._lines, column)
                if (mark := decimal_mark_shown(text))
            }
            for column in self._header.present("number")
        }


_LAYOUTS: dict[str, First] = {"yy(mm|mon)dd": "year", "dd(mmm?|mon)yy": "day", "mmddyy": "month"}
# Programs may write an instant as seconds, or milliseconds, since 1970. These are 2001 to 2096.
_UNIX_SECONDS = (10**9, 4 * 10**9)
_UNIX_TIME = re.compile(r"\d{10}(\d{3})?(\.\d+)?|1\.\d+E\+9", re.ASCII)
# In text, 2026042803 may as well be a date and an hour, so the instant must be near the horizon.
_NEAR = timedelta(days=3 * 366)
_DAY_AND_CLOCK = re.compile(
    r"([^:]{5,30}\d)[ T]((?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,20})?)?)Z?", re.ASCII
)
_TO_MICROSECONDS = len("hh:mm:ss.ffffff")
_OWN_ZONE = re.compile(r"(\d:\d\d|\dT\d).*(z|utc|gmt|[+-]\d)|^\d{10}", re.IGNORECASE)
_TIME_IN_TEXT = re.compile(r"\d:\d|\d[th]\d|\d ?[ap]\.?m| \d\d?\.\d\d$|^\d{10}", re.IGNORECASE)


class Times:
    """`dates` and `clocks` give, for a column that holds half an instant, where the rest is."""

    def __init__(self, source: Source, header: Header, lines: list[Line]) -> None:
        self._source, self._header, self._lines = source, header, lines
        self._stated = [_order_in(title) or source.reading.date_order for title in header.written]
        self.dates: dict[str, int] = {}
        self.clocks: dict[str, int] = {}
        others = header.others()
        self._titles = [others.get(at, "taken") for at in range(len(header.meant))]
        for column in header.present("time"):
            self._find_other_half(column)
        # For each column that has whole instants, the days that cells begin with, in ISO 8601.
        by_order: dict[First | None, dict[str, str]] = defaultdict(dict)
        self._days = {
            column.name: by_order[self._stated[header.positions[column.name]]]
            for column in header.present("time")
            if column.name not in {*self.dates, *self.clocks}
            and not title_key(header.title(column)).endswith(GMAT_DAYS)
        }

    def plain(self, column: Column, cell: Cell) -> datetime | None:
        """The instant in a cell of the commonest kind, a day and then hh:mm:ss. Else None.

        It is what `parse` gives, but each day is read only once.
        """
        days = self._days.get(column.name)
        if days is None or type(cell) is not str or not (parts := _DAY_AND_CLOCK.fullmatch(cell)):
            return None
        text, clock = parts.groups()
        if (day := days.get(text)) is None:
            day = days[text] = self._day(column, text)
        if not day:
            return None
        if len(clock) <= _TO_MICROSECONDS or day == text:
            return datetime.fromisoformat(f"{day}T{clock}Z")
        # STK may write nanoseconds, which are rounded.
        return datetime.fromisoformat(f"{day}T{clock[:6]}00Z") + timedelta(0, float(clock[6:]))

    def _day(self, column: Column, text: str) -> str:
        try:
            day = self._instant(text, self._stated[self._header.positions[column.name]])
        except ValueError:
            return ""
        return day.date().isoformat() if day.time() == time() and day.year < MAXYEAR else ""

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
        return parse_instant(f"{instant:%F} {_clock_text(line.cell(clock))}")

    def is_stray_clock(self, position: int, column: Column) -> bool:
        """Whether a column that is not read has the times of day for one that has only days."""
        return (
            bool(matching([self._titles[position]], f"({_stem(column)}).+"))
            and position not in self.clocks.values()
            and "duration" not in title_key(self._titles[position])
            and self._any(position, _is_clock)
            and self._any(self._header.positions[column.name], _is_day)
        )

    def lacks_zone(self, line: Line) -> bool:
        """Whether a time of a row is UTC only for want of a zone in its cell or its title."""
        return any(
            (text := self._text(line, column))
            and not _OWN_ZONE.search(text)
            and not re.search("utc|gmt", title_key(self._header.caption(column)))
            for column in self._header.present("time")
        )

    @cached_property
    def any_lacks_zone(self) -> bool:
        return any(map(self.lacks_zone, self._lines))

    def is_whole_day(self, line: Line, column: Column) -> bool:
        """Whether a row gives only a date. A workbook shows that only by having no time at all."""
        if isinstance(self._header.cell(line, column), datetime) and column.name not in self.clocks:
            return self._has_only_days
        return not _TIME_IN_TEXT.search(self._text(line, column))

    def _text(self, line: Line, column: Column) -> str:
        positions = (self._header.positions[column.name], self.clocks.get(column.name))
        cells = [line.cell(position) for position in positions if position is not None]
        return " ".join(f"{c:%F}" if isinstance(c, datetime) else str(c) for c in cells).strip()

    @cached_property
    def _has_only_days(self) -> bool:
        columns = self._header.present("time")
        cells = (self._header.cell(line, column) for line in self._lines for column in columns)
        return all(cell == "" or _is_day(cell) for cell in cells)

    def _since_1970(self, cell: Cell) -> datetime | None:
        if not _UNIX_TIME.fullmatch(str(cell)):
            return None
        seconds = float(str(cell)) / (1000 if float(str(cell)) > 10**11 else 1)
        if not _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]:
            return None
        instant, near = datetime.fromtimestamp(seconds, UTC), self._source.reading.near
        is_number = self._source.is_json and isinstance(cell, Decimal)
        return instant if is_number or (near and abs(instant - near) < _NEAR) else None

    def share_a_date(self, start: Column, end: Column) -> bool:
        return self.dates.get(start.name, -1) == self.dates.get(end.name)

    def _instant(self, cell: Cell, stated: First | None) -> datetime:
        if isinstance(cell, datetime):
            return cell
        if instant := self._since_1970(cell):
            return instant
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
        own = self._header.positions[column.name]
        if (date := self._date_of(column)) is not None and self._any(own, _is_clock):
            self.dates[column.name] = date
            return
        clocks = matching(self._titles, f"({_stem(column)})(time|hour|hr)(utc)?")
        beside = {own + 1} & {*matching(self._titles, f"({_stem(column)})?(time|hour)?(utc)?")}
        for at in (*beside, *clocks):
            if self._any(at, _is_clock) and self._any(own, _is_day):
                self.clocks.setdefault(column.name, at)

    def _date_of(self, column: Column) -> int | None:
        """Where the date of a column of times of day is: by its title, or else by its place."""
        if titled := self._dates_titled(column):
            return titled[0]
        columns = self._header.present("time")
        dates = candidates(self._titles, DATE) or [*chain(*map(self._dates_titled, columns))]
        own = self._header.positions[column.name]
        if len(dates) == len(columns):
            return dates[sorted(self._header.positions[c.name] for c in columns).index(own)]
        return max((at for at in dates if at < own), default=dates[0]) if dates else None

    def _dates_titled(self, column: Column) -> list[int]:
        return matching(self._titles, f"({_stem(column)})(date|day){TIME_UNIT}")

    def _any(self, position: int, test: Callable[[Cell], bool]) -> bool:
        return any(test(line.cell(position)) for line in self._lines)


def _order_in(title: str) -> First | None:
    return next(
        (first for key, first in _LAYOUTS.items() if re.search(key, title_key(title))), None
    )


def _stem(column: Column) -> str:
    return "|".join(column.titles)


def _clock_text(cell: Cell) -> str:
    """A workbook's time of day that a sum took past midnight is an instant of its first day."""
    is_first_day = isinstance(cell, datetime) and cell.year == 1900 and cell.time() != time()
    return cell.time().isoformat() if isinstance(cell, datetime) and is_first_day else str(cell)


def _is_clock(cell: Cell) -> bool:
    return is_time_of_day(_clock_text(cell))


def _is_day(cell: Cell) -> bool:
    return cell != "" and ":" not in str(cell).removesuffix("00:00:00+00:00")
