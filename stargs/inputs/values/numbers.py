"""Numbers as people write them: either decimal mark, thousands in groups, a unit beside them."""

import re
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import NamedTuple

from clearing.errors import quoted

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
