"""The values that come as flags or keyword arguments, checked like the cells of a file."""

import os
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal, InvalidOperation

from clearing.contracts import limits
from clearing.errors import InputError, LimitError, quoted
from stargs.inputs.market.horizon import Horizon
from stargs.inputs.tables.bounds import Check, between
from stargs.inputs.tables.instants import parse_instant
from stargs.inputs.tables.source import FilePath, Reading

Files = FilePath | Sequence[FilePath]
Amount = Decimal | float | str

_HOURS = between("0.0001", 10**6)
_YEARS = range(1957, 9000)


def paths(files: Files) -> list[FilePath]:
    return [files] if isinstance(files, str | os.PathLike) else list(files)


def names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def number(flag: str, value: Amount, check: Check) -> Decimal:
    try:
        return check(Decimal(str(value)))
    except InvalidOperation:
        raise InputError(f"{flag}: must be a number such as 12.5, not {quoted(value)}") from None
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def period(start: date | str, hours: Amount, reading: Reading) -> tuple[datetime, datetime]:
    try:
        first = _instant(start, reading)
        if first.year not in _YEARS:
            raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
    first = first.astimezone(UTC) if first.tzinfo else first.replace(tzinfo=UTC)
    return first, first + timedelta(
        milliseconds=round(number("--hours", hours, _HOURS) * 3_600_000)
    )


def horizon(start: date | str, hours: Amount, slot_seconds: int, reading: Reading) -> Horizon:
    first, end = period(start, hours, reading)
    if slot_seconds not in range(1, limits.MAX_SLOT_SECONDS + 1):
        raise InputError(f"--slot-seconds: must be whole, from 1 to {limits.MAX_SLOT_SECONDS:,}")
    slots, rest = divmod(end - first, timedelta(seconds=slot_seconds))
    if slots > limits.MAX_SLOTS:
        raise LimitError(f"--hours: makes {slots:,} slots; the limit is {limits.MAX_SLOTS:,}")
    if not slots:
        raise InputError(f"--hours: is less than one slot of {slot_seconds} s")
    if rest:
        reading.warn(f"the last {rest.total_seconds():g} s are not a whole slot, and are not sold")
    return Horizon(first, slot_seconds, slots)


def _instant(start: date | str, reading: Reading) -> datetime:
    if isinstance(start, datetime):
        return start
    if isinstance(start, date):
        return datetime.combine(start, time())
    return parse_instant(str(start), reading.day_first)
