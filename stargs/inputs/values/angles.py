"""Latitudes and longitudes: signed or with a hemisphere, decimal or in minutes and seconds."""

import re
from decimal import Decimal
from typing import Literal

from clearing.errors import quoted
from stargs.inputs.values.numbers import TO_ASCII, parse_number

Hemispheres = Literal["NS", "EW"]

_SEXAGESIMAL = re.compile(
    "(\\d{1,3}) *[°º ] *([0-5]?\\d(?:[.,]\\d+)?) *['\u2019\u2032]"
    " *(?:([0-5]?\\d(?:[.,]\\d+)?) *(?:[\"\u201d\u2033]|''))?"
)
_HEMISPHERE = {
    letters: re.compile(rf"([{letters}])? *([^a-z ].{{0,80}}?) *([{letters}])?", re.IGNORECASE)
    for letters in ("NS", "EW")
}
_UNIT = re.compile(r"(°|º|deg(ree)?s?\.?)?", re.IGNORECASE)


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
    if not _UNIT.fullmatch(unit):
        raise ValueError
    # No angle runs into thousands, so either mark is the decimal one.
    return min(by_mark.values(), key=abs)
