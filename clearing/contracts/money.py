"""Decimal arithmetic that never rounds."""

from collections.abc import Iterable
from decimal import Context, Decimal, Inexact, InvalidOperation
from functools import reduce

# Wide enough for a million products of two numbers at the limits; rounding would raise.
EXACT = Context(prec=200, traps=[Inexact, InvalidOperation])


def times(unit_price: Decimal, quantity: Decimal) -> Decimal:
    return EXACT.multiply(unit_price, quantity)


def total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal(0))


def plain(number: Decimal) -> str:
    """The one spelling of a number: no exponent, no trailing zero, no negative zero."""
    text = f"{number:f}"
    if "." in text:
        text = text.rstrip("0").removesuffix(".")
    return "0" if text == "-0" else text
