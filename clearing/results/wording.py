"""Numbers and names as people read them."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction

from clearing.contracts import limits
from clearing.contracts.money import EXACT, plain
from clearing.errors import quoted

_MOST_NAMES_LISTED = 5


def grouped(number: Decimal | int) -> str:
    """Every digit, with commas between the thousands."""
    return f"{Decimal(plain(Decimal(number))):,f}"


def amount(number: Decimal, currency: str | None) -> str:
    return f"{grouped(number)} {currency}" if currency else grouped(number)


def gigabytes_at_most(size_gb: Decimal | Fraction) -> str:
    """Rounded down, so that a task of the size stated does fit."""
    megabytes = math.floor(Fraction(size_gb) * 1000)
    return f"{grouped(Decimal(megabytes).scaleb(-3, EXACT))} GB"


def quantity(size_gb: Decimal | None, minutes: Decimal | None) -> str:
    """What a task asks for."""
    if minutes is None:
        return f"{grouped(size_gb or 0)} GB"
    return f"{grouped(minutes)} minute{'' if minutes == 1 else 's'}"


def rounded(number: Fraction) -> str:
    """To hundredths, or to three digits if that shows more."""
    exact = Decimal(float(number))
    return grouped(Decimal(f"{exact:.2f}" if exact >= 1 else f"{exact:.3g}"))


def percent(part: float) -> str:
    """To three digits, but never all or nothing unless it is."""
    digits = Decimal(f"{part * 100:.3g}")
    return f"{grouped(min(digits, Decimal('99.9')) if part < 1 else digits)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(identifier: str) -> str:
    return quoted(identifier, limits.MAX_ID_CHARACTERS)


def either(identifiers: Sequence[str]) -> str:
    names = [named(identifier) for identifier in identifiers[:_MOST_NAMES_LISTED]]
    if rest := len(identifiers) - len(names):
        names.append(f"{rest:,} more")
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} or {names[-1]}"


def did_you_mean(typed: str, names: Collection[str]) -> str:
    """A hint to end an error with, or nothing if no name is near."""
    by_folded = {name.casefold(): name for name in names}
    folded = typed.strip().casefold()[: limits.MAX_ID_CHARACTERS]
    near = [folded] if folded in by_folded else get_close_matches(folded, by_folded)
    return f". Did you mean {either([by_folded[name] for name in near])}?" if near else ""
