"""Dates and times as people write them. A time without a zone is UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from clearing.errors import quoted
from stargs.inputs.tables.numbers import TO_ASCII

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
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
_FILLER = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|t)\b|\b(at|of)\b"
    "|[\u5e74\u6708\u65e5]"
)
_EXAMPLE = "Write it like 2026-04-28T09:30:00Z"


class DayOrMonthError(ValueError):
    """A date that is valid with the day first and with the month first."""


@lru_cache(maxsize=2**16)
def parse_instant(text: str, day_first: bool | None = None) -> datetime:
    """An instant in UTC; a date alone is its midnight. Raises ValueError with the cause."""
    if _ISO.fullmatch(text):  # the usual case, for speed
        with suppress(ValueError):
            return datetime.fromisoformat(text.removesuffix("Z") + "Z")
    plain = text.translate(TO_ASCII).lower().strip() if len(text) < _MAX_CHARACTERS else ""
    for pattern, commoner in _REWRITES:
        plain = pattern.sub(commoner, plain)
    if re.fullmatch(r"[\d:]+:[\d.,]+( ?[ap]m)?", plain):
        raise ValueError(
            f"{quoted(text)} has no date; a spreadsheet may have dropped it. "
            "Export the file again, with dates"
        )
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?", plain):
        raise ValueError(f"{quoted(text)} is a number, not a date and time. {_EXAMPLE}")
    clock = _CLOCK.search(plain)
    rest = plain[clock.end() :] if clock else ""
    if re.fullmatch(r"\(?[a-z][a-z_/]+\)?", rest.strip()):
        raise ValueError(
            f"{quoted(text)} names a time zone, and such names are ambiguous. "
            "Write an offset such as +02:00, or use UTC"
        )
    try:
        day = _date(f"{plain[: clock.start()]} {rest}" if clock else plain, day_first)
        moment = day + _time_of_day(clock) if clock else day
    except DayOrMonthError as error:
        raise DayOrMonthError(f"{quoted(text)} {error}") from None
    except (ValueError, OverflowError):
        order = ""
        if day_first is not None and day_first_shown(plain) == (not day_first):
            order = f" with the {'day' if day_first else 'month'} first"
        raise ValueError(f"{quoted(text)} is not a date and time{order}. {_EXAMPLE}") from None
    return moment


def from_gmat_days(days: Decimal) -> datetime:
    """GMAT's modified Julian date, which counts from 1941 where others count from 1858."""
    if not 0 < days < 100_000:
        raise ValueError(f"{quoted(days)} is not one of GMAT's modified Julian dates")
    return _GMAT_DAY_ZERO + timedelta(milliseconds=round(days * 86_400_000))


def day_first_shown(text: str) -> bool | None:
    """Whether the day comes first, if the date can be read in only one order."""
    match = re.search(r"(?<![\d:/.-])(\d\d?)[/.-](\d\d?)[/.-]\d\d", text)
    if not match or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return int(match[1]) > 12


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


@lru_cache(maxsize=2**12)
def _date(text: str, day_first: bool | None) -> datetime:
    text = _FILLER.sub(" ", text)
    if not re.fullmatch(r"[a-z0-9 ,./-]+", text):
        raise ValueError
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 2 and [len(part) for part in parts] == [4, 3]:
        day = datetime(int(parts[0]), 1, 1, tzinfo=UTC) + timedelta(int(parts[1]) - 1)
        if day.year != int(parts[0]):
            raise ValueError
        return day
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        return _day(first, second, third)
    if first.isalpha() or second.isalpha():
        return _day(third, *((first, second) if first.isalpha() else (second, first)))
    if day_first is None:
        # No country writes the month first with dots.
        day_first = True if first == second or "." in text else day_first_shown(text)
    if day_first is None:
        one, other = _day(third, second, first), _day(third, first, second)
        if one != other:
            raise DayOrMonthError(
                f"could be {one.day} {one:%B} or {other:%B} {other.day}. "
                f"Write {one:%F} or {other:%F}, or pass --day-first or --month-first"
            )
    return _day(third, second, first) if day_first else _day(third, first, second)


def _day(year: str, month: str, day: str) -> datetime:
    if len(year) not in (2, 4):
        raise ValueError
    if month.isalpha():
        (month,) = (str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month))
    return datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day), tzinfo=UTC)
