"""Money and time as the report and the service's pages write them.

scripts/market.js does the same in the browser.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from clearing.contracts.money import plain
from clearing.results.bills import currency_places, round_to_unit
from clearing.results.wording import counted, gigabytes_at_most, grouped
from stargs.exporting.text import legible

_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def rounded(amount: Decimal, currency: str | None) -> str:
    """As it is billed."""
    return f"{round_to_unit(amount, currency):,f}"


def in_full(amount: Decimal, currency: str | None) -> str:
    """Every digit, and at least the currency's decimals."""
    return f"{amount:,.{max(decimals_of(amount), currency_places(currency))}f}"


def decimals_of(amount: Decimal) -> int:
    return len(plain(amount).partition(".")[2])


def moment(instant: datetime) -> str:
    detail = "seconds" if instant.second else "minutes"
    return instant.replace(tzinfo=None).isoformat(" ", detail)


def period(start: datetime, end: datetime) -> str:
    return f"{moment(start)} to {moment(end).removeprefix(f'{start.date()} ')}"


def seconds_until(instant: datetime) -> int:
    return max(round((instant - datetime.now(UTC)).total_seconds()), 0)


def duration(seconds: float, in_days: bool = False) -> str:
    """In its largest unit and the next, such as "3 h 20 min". pages.js counts down alike."""
    units, whole = _UNITS if in_days else _UNITS[1:], round(seconds)
    index = next((i for i, (_, size) in enumerate(units[:-2]) if whole >= size), len(units) - 2)
    if whole < 60:
        return f"{whole} s"
    (large, large_size), (small, small_size) = units[index : index + 2]
    count, rest = whole // large_size, whole % large_size // small_size
    return f"{count:,} {large} {rest} {small}" if rest else f"{count:,} {large}"


FILTERS: dict[str, Callable[..., Any]] = {
    "counted": counted,
    "duration": duration,
    "fraction_of": lambda part, whole: float(part) / float(whole) if whole else 0,
    "gigabytes_at_most": gigabytes_at_most,
    "grouped": grouped,
    "in_full": in_full,
    "legible": legible,
    "moment": moment,
    "percent": "{:.1%}".format,
    "period": period,
    "rounded": rounded,
    "seconds_until": seconds_until,
}
