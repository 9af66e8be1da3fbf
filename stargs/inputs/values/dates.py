"""Calendar dates, and the orders in which people write their parts."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Literal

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


class DayOrMonthError(ValueError):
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
                f"could be {one.day} {one:%B} or {other:%B} {other.day}. "
                f"Write {one:%F} or {other:%F}, or pass --day-first or --month-first"
            )
    return _day(right, middle, left) if first == "day" else _day(right, left, middle)


def _day(year: str, month: str, day: str) -> datetime:
    if len(year) not in (2, 4):
        raise ValueError
    if month.isalpha():
        (month,) = (str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month))
    return datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day), tzinfo=UTC)
