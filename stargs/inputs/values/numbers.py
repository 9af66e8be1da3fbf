"""Numbers, angles and lengths of time as people write them, and checks on their ranges."""

import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

from clearing.contracts.fields import Price, Quantity
from clearing.errors import InputError, quoted
from stargs.inputs.values.units import seconds_in

# Full-width forms, odd spaces, and the minus sign and apostrophe that word processors put in.
TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\xa0\u2009\u202f\u3000\u2212\u2013\u2011\u2019", "    ---'"
)

_MAX_CHARACTERS = 200
_PARTS = re.compile(
    r"([^\d.,()+-]*)([+-]?)([\d.,][\d.,' ]*?)([eE][+-]?\d{1,9})? *([^\d.,' ()+-][^\d()+-]*)?",
    re.ASCII,
)
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?")
    for mark, group in (".,", ",.")
}


class Number(NamedTuple):
    """What a text means under each decimal mark that can read it, and its unit as written."""

    by_mark: dict[str, Decimal]
    unit: str


@lru_cache(maxsize=2**16)
def parse_number(text: str) -> Number:
    """Raises ValueError if no decimal mark makes a number of the text."""
    parts = _PARTS.fullmatch(text.translate(TO_ASCII)) if len(text) < _MAX_CHARACTERS else None
    by_mark = {}
    if parts:
        before, sign, digits, exponent, after = parts.groups("")
        for mark, pattern in _DIGITS.items():
            if pattern.fullmatch(digits):
                bare = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
                try:
                    by_mark[mark] = Decimal(sign + bare + exponent)
                except InvalidOperation:
                    break
    if not by_mark:
        raise ValueError(f"{quoted(text)} is not a number")
    return Number(by_mark, (before + after).strip())


def decimal_mark_shown(text: str) -> str | None:
    """The decimal mark, if only one can read this text."""
    try:
        marks = list(parse_number(text).by_mark)
    except ValueError:
        return None
    return marks[0] if len(marks) == 1 else None


Hemispheres = Literal["NS", "EW"]

_SEXAGESIMAL = re.compile(
    "(\\d{1,3}) *[°º ] *([0-5]?\\d(?:[.,]\\d+)?) *['\u2019\u2032]"
    " *(?:([0-5]?\\d(?:[.,]\\d+)?) *(?:[\"\u201d\u2033]|''))?"
)
_HEMISPHERE = {
    letters: re.compile(rf"([{letters}])? *([^a-z ].{{0,80}}?) *([{letters}])?", re.IGNORECASE)
    for letters in ("NS", "EW")
}
_DEGREE_SIGN = re.compile(r"(°|º|deg(ree)?s?\.?)?", re.IGNORECASE)


def parse_degrees(text: str, hemispheres: Hemispheres) -> Decimal:
    """Degrees north or east. Raises ValueError with the cause."""
    parts = _HEMISPHERE[hemispheres].fullmatch(text.translate(TO_ASCII))
    before, figures, after = parts.groups("") if parts else ("", text, "")
    side = (before + after).upper()
    try:
        degrees = _degrees(figures)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a number of degrees") from None
    if len(side) > 1 or (side and degrees < 0):
        raise ValueError(f"{quoted(text)} gives its direction twice")
    return -degrees if side == hemispheres[1] else degrees


def _degrees(text: str) -> Decimal:
    if parts := _SEXAGESIMAL.fullmatch(text.removeprefix("-")):
        whole, minutes, seconds = (Decimal(part.replace(",", ".")) for part in parts.groups("0"))
        return (whole + minutes / 60 + seconds / 3600) * (-1 if text[0] == "-" else 1)
    by_mark, unit = parse_number(text)
    if not _DEGREE_SIGN.fullmatch(unit):
        raise ValueError
    # No angle runs into thousands, so either mark is the decimal one.
    return min(by_mark.values(), key=abs)


_HOURS_MINUTES_SECONDS = re.compile(
    r"(?:(\d{1,4}) days?, )?(\d{1,4}):([0-5]\d):([0-5]\d(?:\.\d+)?)"
)
_TERM = r"(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+) ?"
_PERIODS = {"hourly": "1h", "hour": "1h", "daily": "1d", "day": "1d", "weekly": "7d", "week": "7d"}


def spelled_seconds(text: str) -> Decimal | None:
    """A length of time in parts or in a word: 1h30m, PT1H30M, 1:30:00, daily. None for others."""
    text = text[:_MAX_CHARACTERS].translate(TO_ASCII).lower()
    if clock := _HOURS_MINUTES_SECONDS.fullmatch(text):
        days, hours, minutes, seconds = map(Decimal, clock.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if iso := re.fullmatch(r"p(\d+d)?(?:t(.+))?", text):  # before the T, an M would be months
        text = "".join(iso.groups(""))
    elif text in _PERIODS:
        text = _PERIODS[text]
    elif not re.fullmatch(f"(?:{_TERM}){{2,4}}", text):
        return None
    terms = [(Decimal(count), seconds_in(unit)) for count, unit in re.findall(_TERM, text)]
    if not (re.fullmatch(f"(?:{_TERM})+", text) and all(unit for _, unit in terms)):
        return None
    return sum((count * (unit or 0) for count, unit in terms), Decimal(0))


Amount = Decimal | float | str
# It returns the number, or raises ValueError with the cause.
Check = Callable[[Decimal], Decimal]


def flag_number(flag: str, value: Amount, check: Check) -> Decimal:
    """The number that a flag or a keyword argument gives. Raises InputError."""
    try:
        return check(Decimal(str(value)))
    except InvalidOperation:
        raise InputError(f"{flag}: must be a number such as 12.5, not {quoted(value)}") from None
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def between(least: int | str, most: int | str) -> Check:
    def check(number: Decimal) -> Decimal:
        if not (number.is_finite() and Decimal(least) <= number <= Decimal(most)):
            raise ValueError(f"must be from {least} to {most}, but is {quoted(number)}")
        return number

    return check


def whole(least: int, most: int) -> Check:
    def check(number: Decimal) -> Decimal:
        if between(least, most)(number) != int(number):
            raise ValueError(f"must be a whole number, not {quoted(number)}")
        return number

    return check


# Most amounts: above 0, well inside a market's limits, and with no zero at the end to drop.
_PLAIN_AMOUNT = re.compile(r"[1-9]\d{0,9}(\.\d{0,9}[1-9])?|0\.\d{0,5}[1-9]")


def _as_in_a_market(field: Any) -> Check:
    adapter: TypeAdapter[Decimal] = TypeAdapter(field)

    @lru_cache(maxsize=2**16)
    def check(spelling: str) -> Decimal:
        if _PLAIN_AMOUNT.fullmatch(spelling):
            return Decimal(spelling)
        try:
            return adapter.validate_python(spelling)
        except ValidationError as error:
            raise ValueError(str(error.errors()[0]["ctx"]["error"])) from None

    return lambda number: check(str(number))


price = _as_in_a_market(Price)
quantity = _as_in_a_market(Quantity)
