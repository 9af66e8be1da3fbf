"""The values that come as flags or keyword arguments, checked like the cells of a file."""

import os
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta

from clearing.contracts import limits
from clearing.errors import InputError, LimitError, quoted
from stargs.inputs.files.source import File, Reading, Upload, cause_and_hint, parse_meanings
from stargs.inputs.values.instants import First, check_short_year, parse_instant
from stargs.inputs.values.names import Warn
from stargs.inputs.values.numbers import Amount, between, flag_number
from stargs.inputs.values.supply import Horizon
from stargs.inputs.values.units import is_code

Files = File | Sequence[File]
Texts = str | Sequence[str]

_HOURS = between("0.0001", 10**6)
_YEARS = range(1957, 9000)


def files(given: Files) -> list[File]:
    return [given] if isinstance(given, str | os.PathLike | Upload) else list(given)


def texts(given: Texts) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def reading(
    encoding: str | None,
    day_first: bool | None,
    year_first: bool,
    decimal_comma: bool | None,
    sheet: str | None,
    column: Texts | Mapping[str, str],
    warn: Warn,
    given: Sequence[File],
) -> Reading:
    """If one of the files `given` is an upload, messages name no flags."""
    if year_first and day_first is not None:
        raise InputError("give only one of --year-first, --day-first and --month-first")
    order: First | None = None if day_first is None else "day" if day_first else "month"
    answers = map("=".join, column.items()) if isinstance(column, Mapping) else texts(column)
    meanings = parse_meanings(answers)
    return Reading(
        encoding,
        "year" if year_first else order,
        decimal_comma,
        sheet,
        meanings,
        warn=warn,
        has_flags=not any(isinstance(file, Upload) for file in given),
    )


def currency_code(given: str | None, reading: Reading) -> str | None:
    if given is not None and not is_code(str(given).upper()):
        flag = reading.flag("--currency")
        raise InputError(f"{flag}: must be an ISO 4217 code such as EUR, not {quoted(given)}")
    return given and given.upper()


def period(start: date | str, hours: Amount, reading: Reading) -> tuple[datetime, datetime]:
    """The two ends of the horizon. The `reading` learns the first, to tell years from days by."""
    try:
        first = _instant(start, reading)
        if first.year not in _YEARS:
            raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    except ValueError as error:
        advice = reading.advised(*cause_and_hint(error))
        raise InputError(f"{reading.flag('--start')}: {advice}") from None
    reading.near = first = first.astimezone(UTC) if first.tzinfo else first.replace(tzinfo=UTC)
    milliseconds = round(flag_number(reading.flag("--hours"), hours, _HOURS) * 3_600_000)
    return first, first + timedelta(milliseconds=milliseconds)


def horizon(start: date | str, hours: Amount, slot_seconds: int, reading: Reading) -> Horizon:
    first, end = period(start, hours, reading)
    if slot_seconds not in range(1, limits.MAX_SLOT_SECONDS + 1):
        raise InputError(f"--slot-seconds: must be whole, from 1 to {limits.MAX_SLOT_SECONDS:,}")
    slots, rest = divmod(end - first, timedelta(seconds=slot_seconds))
    flag = reading.flag("--hours")
    if slots > limits.MAX_SLOTS:
        raise LimitError(f"{flag}: makes {slots:,} slots; the limit is {limits.MAX_SLOTS:,}")
    if not slots:
        raise InputError(f"{flag}: is less than one slot of {slot_seconds} s")
    if rest:
        reading.warn(f"the last {rest.total_seconds():g} s are not a whole slot, and are not sold")
    return Horizon(first, slot_seconds, slots)


def _instant(start: date | str, reading: Reading) -> datetime:
    if isinstance(start, datetime):
        return start
    if isinstance(start, date):
        return datetime.combine(start, time())
    instant = parse_instant(str(start), reading.date_order)
    if not reading.date_order:
        flag = reading.flag("--start")
        check_short_year(
            str(start),
            instant,
            None,
            lambda *doubt: reading.warn(f"{flag}: {reading.advised(*doubt)}"),
        )
    return instant
