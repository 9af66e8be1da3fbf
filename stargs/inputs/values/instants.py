"""Dates and times as people write them. A time without a zone is UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.values.names import Advise
from stargs.inputs.values.numbers import TO_ASCII

# Which part comes first where the date does not show it: 03/04/26.
First = Literal["day", "month", "year"]

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_FILLER = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|t)\b|\b(at|of)\b"
    "|[\u5e74\u6708\u65e5]"
)


class DayOrMonthError(HintedError):
    """A date that is valid with the day first and with the month first."""


def first_shown(text: str) -> First | None:
    """Whether the day or the month comes first, if only one of them can."""
    match = re.search(r"(?<![\d:/.-])(\d\d?)[/.-](\d\d?)[/.-]\d\d", text)
    if not match or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return "day" if int(match[1]) > 12 else "month"


@lru_cache(maxsize=2**12)
def parse_date(text: str, first: First | None) -> datetime:
    """The midnight that starts a date in lower case. Raises ValueError."""
    text = _FILLER.sub(" ", text)
    if not re.fullmatch(r"[a-z0-9 ,./-]+", text):
        raise ValueError
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 2 and [len(part) for part in parts] == [4, 3]:
        day = datetime(int(parts[0]), 1, 1, tzinfo=UTC) + timedelta(int(parts[1]) - 1)
        if day.year != int(parts[0]):
            raise ValueError
        return day
    left, middle, right = parts
    if left.isdigit() and (len(left) == 4 or (first == "year" and len(right) < 4)):
        return _day(left, middle, right)
    if left.isalpha() or middle.isalpha():
        return _day(right, *((left, middle) if left.isalpha() else (middle, left)))
    if first in (None, "year"):
        # No country writes the month first with dots.
        first = "day" if left == middle or "." in text else first_shown(text)
    if first is None:
        one, other = _day(right, middle, left), _day(right, left, middle)
        if one != other:
            raise DayOrMonthError(
                f"could be {one.day} {one:%B} or {other:%B} {other.day}",
                Hint(f"write {one:%F} or {other:%F}", "pass --day-first or --month-first"),
            )
    return _day(right, middle, left) if first == "day" else _day(right, left, middle)


def _day(year: str, month: str, day: str) -> datetime:
    if len(year) not in (2, 4):
        raise ValueError
    if month.isalpha():
        (month,) = (str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month))
    return datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day), tzinfo=UTC)


_GMAT_DAY_ZERO = datetime(1941, 1, 5, 12, tzinfo=UTC)
_MAX_CHARACTERS = 80
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]m\b))"
    r" *(?:(?P<half>[ap])\.?m\b\.?)? *(?:z\b|utcg?|gmt)?"
    r" *(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?(?!\d))?(?: *\(?utc\b\)?)?",
    re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?Z?", re.ASCII)
# Rarer spellings, each with the commoner one that it is rewritten to.
_REWRITES = [
    (re.compile(pattern, re.ASCII), commoner)
    for pattern, commoner in (
        (r"^(\d{4})-?(\d\d)-?(\d\d)[t ](\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
        (r"^(\d{4})-?(\d\d)-?(\d\d)[t ](\d\d)(\d\d)", r"\1-\2-\3 \4:\5"),
        (r"(?<=\dt)(\d\d)(?=z|$)", r"\1:00"),  # 2026-04-28T13Z
        (r"^(20\d\d)([01]\d)([0-3]\d)$", r"\1-\2-\3"),
        (r"^(\d{4}):(\d\d):(\d\d)(?:[: ]|$)", r"\1-\2-\3 "),  # 2026:04:28:13:05:00
        (r"^(\d{4}):(\d{3}):", r"\1-\2 "),  # 2026:118:13:05:00
        (r"(?<=\d)_(?=\d\d:)|(?<=\d{4}):(?=\d\d:)", " "),  # 28APR2026:13:05:00
        (r"(?<=\d )(\d\d?)h(\d\d)\b", r"\1:\2"),
        (r"(?<=\d{4} )(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),  # 28.4.2026 13.05.00
        (r"(?<=\d{4} )(\d\d?)\.(\d\d)$", r"\1:\2"),
        (r" uhr$", ""),
        (r"^([^:]*\d) ?(z|utc|gmt)$", r"\1"),
        # An offset settles what the name of a zone after it means.
        (r"(:[\d.]+ ?(?:gmt|utc)?[+-]\d\d:?\d\d) ?[(\[][a-z /_]+[)\]]$", r"\1"),
    )
]
_SHORT_YEAR = re.compile(
    r"(?<![\d:])\d\d[^\d:]{1,2}(?P<month>\d\d?|[A-Za-z]{3,9})[^\d:]{1,2}\d\d?(?![\d:])"
)
_EXAMPLE = Hint("write it like 2026-04-28T09:30:00Z")


@lru_cache(maxsize=2**16)
def parse_instant(text: str, first: First | None = None) -> datetime:
    """An instant in UTC; a date alone is its midnight. Raises ValueError with the cause."""
    if _ISO.fullmatch(text):  # the usual case, for speed
        with suppress(ValueError):
            return datetime.fromisoformat(text.removesuffix("Z") + "Z")
    plain = text.translate(TO_ASCII).lower().strip() if len(text) < _MAX_CHARACTERS else ""
    for pattern, commoner in _REWRITES:
        plain = pattern.sub(commoner, plain)
    if re.fullmatch(r"(\d+:){1,2}[\d.,]+( ?[ap]m)?", plain):
        raise HintedError(
            f"{quoted(text)} has no date",
            Hint(
                "if a spreadsheet dropped it, export the file again. If another column holds it, "
                'give that the title "date"',
                "pass --column TITLE=date",
            ),
        )
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?", plain):
        raise HintedError(f"{quoted(text)} is a number, not a date and time", _EXAMPLE)
    clock = _CLOCK.search(plain)
    rest = plain[clock.end() :] if clock else ""
    if re.fullmatch(r"\(?[a-z][a-z_/]+\)?", rest.strip()):
        raise HintedError(
            f"{quoted(text)} names a time zone, and such names are ambiguous",
            Hint("write an offset such as +02:00, or use UTC"),
        )
    try:
        day = parse_date(f"{plain[: clock.start()]} {rest}" if clock else plain, first)
        moment = day + _time_of_day(clock) if clock else day
    except DayOrMonthError as error:
        raise DayOrMonthError(f"{quoted(text)} {error.cause}", error.hint) from None
    except (ValueError, OverflowError):
        order = (
            f" with the {first} first" if first and first_shown(plain) not in (None, first) else ""
        )
        raise HintedError(f"{quoted(text)} is not a date and time{order}", _EXAMPLE) from None
    return moment


def from_gmat_days(days: Decimal) -> datetime:
    """GMAT's modified Julian date, which counts from 1941 where others count from 1858."""
    if not 0 < days < 100_000:
        raise ValueError(f"{quoted(days)} is not one of GMAT's modified Julian dates")
    return _GMAT_DAY_ZERO + timedelta(milliseconds=round(days * 86_400_000))


def check_short_year(text: str, year_last: datetime, near: datetime | None, warn: Advise) -> None:
    """Raise ValueError if a date such as 26-04-28 may well have its year first.

    Most people write the year last, so that reading stands if it is the nearer to the horizon.
    With no horizon to go by, dashes suggest the year first, and a month's name the year last.
    """
    if _ISO.fullmatch(text) or not (parts := _SHORT_YEAR.search(text)):
        return
    try:
        year_first = parse_instant(text, "year")
    except ValueError:
        return
    if year_first == year_last or (near and abs(year_last - near) < abs(year_first - near)):
        return
    if near or (parts["month"].isdigit() and "-" in parts[0]):
        raise HintedError(
            f"{quoted(text)} is ambiguous: it could be {year_first:%F} or {year_last:%F}",
            Hint(
                "write the year in full", "pass one of --year-first, --day-first or --month-first"
            ),
        )
    if parts["month"].isdigit():
        hint = Hint("if it comes first, write it in full", "pass --year-first")
        warn("a two-digit year is taken to come last", hint)


def is_time_of_day(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text.translate(TO_ASCII).lower()))


def _time_of_day(clock: re.Match[str]) -> timedelta:
    """The time since midnight in UTC, which an offset may put on another day."""
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61:
        raise ValueError
    if offset > timedelta(hours=14):
        raise ValueError
    local = timedelta(hours=hour, minutes=minute, seconds=second)
    return local + offset if clock["sign"] == "-" else local - offset
