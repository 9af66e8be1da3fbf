"""Times and amounts as the pages show them."""

from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from clearing.errors import printable
from clearing.results.bills import currency_places, round_to_unit
from clearing.results.wording import counted, gigabytes_at_most, grouped

_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def moment(instant: datetime) -> str:
    detail = "seconds" if instant.second else "minutes"
    return instant.replace(tzinfo=None).isoformat(" ", detail)


def period(start: datetime, end: datetime) -> str:
    return f"{moment(start)} to {moment(end).removeprefix(f'{start.date()} ')}"


def seconds_until(instant: datetime) -> int:
    return max(round((instant - datetime.now(UTC)).total_seconds()), 0)


def duration(seconds: int) -> str:
    """In its two largest units. pages.js counts down in the same words."""
    index = next((i for i, (_, size) in enumerate(_UNITS[:-2]) if seconds >= size), len(_UNITS) - 2)
    (large, large_size), (small, small_size) = _UNITS[index : index + 2]
    return f"{seconds // large_size} {large} {seconds % large_size // small_size} {small}"


def rounded(amount: Decimal, currency: str | None) -> str:
    return f"{round_to_unit(amount, currency):,f}"


def in_full(amount: Decimal, currency: str | None) -> str:
    """Every digit, and at least the currency's decimals."""
    places = max(len(grouped(amount).partition(".")[2]), currency_places(currency))
    return f"{amount:,.{places}f}"


def in_url(text: str) -> str:
    return quote(text, safe="")


def sentence(message: str) -> str:
    """One of the service's messages, which begin in lower case and have no full stop."""
    return message[:1].upper() + message[1:].removesuffix(".") + "."


FILTERS: dict[str, Callable[..., Any]] = {
    "counted": counted,
    "gigabytes_at_most": gigabytes_at_most,
    "duration": duration,
    "grouped": grouped,
    "in_full": in_full,
    "in_url": in_url,
    "moment": moment,
    "period": period,
    "printable": printable,
    "rounded": rounded,
    "seconds_until": seconds_until,
    "sentence": sentence,
}
