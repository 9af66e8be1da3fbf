"""The events of an iCalendar file, as rows of a table of outages."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import islice, takewhile
from typing import Any
from zoneinfo import ZoneInfo

from dateutil.rrule import rrulestr
from icalendar import Calendar

from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.files.records import Record
from stargs.inputs.files.source import Source
from stargs.inputs.values.names import Directory

MAX_REPEATS = 50_000  # of one event, from its first to the end of the horizon

_ANTENNA = re.compile(r"[ ,(-]*\b(?:antenna|dish) #?(\d{1,3})\b\)?", re.IGNORECASE)
_LONGEST_NAME_WORDS = 6
_FREQUENCIES = (["DAILY"], ["WEEKLY"], ["MONTHLY"], ["YEARLY"])


def calendar_records(
    source: Source, stations: Directory, period: tuple[datetime, datetime]
) -> Iterator[Record]:
    """A record for each event, and for each of its repeats that comes near the `period`."""
    try:
        calendars = Calendar.from_ical(source.text.encode(), multiple=True)
    except Exception as error:  # it has no error of its own for a file that it cannot parse
        source.refuse(f"is not a valid calendar: {quoted(error)}")
    if not calendars:
        source.refuse("is not a valid calendar: it is cut short")
    events = [(calendar, event) for calendar in calendars for event in calendar.walk("VEVENT")]
    # An event with a RECURRENCE-ID stands in place of one repeat of another.
    moved: dict[str, list[Any]] = {}
    for _, event in events:
        if "RECURRENCE-ID" in event:
            moved.setdefault(str(event.get("UID")), []).append(event["RECURRENCE-ID"])
    for number, (calendar, event) in enumerate(events, 1):
        place = f"event {number}"
        if str(event.get("STATUS", "")).upper() == "CANCELLED":
            source.warn(f"{place} is cancelled, and is left out")
            continue
        try:
            where = _where(calendar, event, stations)
            replaced = [] if "RECURRENCE-ID" in event else moved.get(str(event.get("UID")), [])
            for start, end in _times(calendar, event, replaced, period):
                yield Record(
                    place, [*where, ("start", start.isoformat()), ("end", end.isoformat())]
                )
        except (ValueError, OverflowError) as error:
            source.add_error(place, error if isinstance(error, ValueError) else ValueError(error))


def _where(calendar: Any, event: Any, stations: Directory) -> list[tuple[str, object]]:
    """The station and antenna of the event's location, or else of its title or the calendar's."""
    location = str(event.get("LOCATION", "")).strip()
    texts = [location] if location else [event.get("SUMMARY", ""), calendar.get("X-WR-CALNAME", "")]
    for text in map(str, texts):
        if stations.meanings(text):
            return [("station", text)]
        words = [word.strip(",.:;()[]\"'") for word in _ANTENNA.sub(" ", text[:300]).split()]
        named = {
            station
            for first in range(len(words))
            for count in range(1, _LONGEST_NAME_WORDS + 1)
            for station in stations.meanings(" ".join(words[first : first + count]))
        }
        if len(named) == 1:
            antennas = _ANTENNA.findall(text)
            return [
                ("station", named.pop()),
                ("antenna", antennas[0] if len(antennas) == 1 else ""),
            ]
        if location:
            return [("station", location)]
    raise HintedError("does not name one station", Hint("make the station its location"))


def _times(
    calendar: Any, event: Any, replaced: list[Any], period: tuple[datetime, datetime]
) -> Iterator[tuple[datetime, datetime]]:
    if "DTSTART" not in event:
        raise ValueError("has no start")
    zone = _zone(calendar)
    start = _instant(event["DTSTART"], zone)
    if "DTEND" in event:
        length = _instant(event["DTEND"], zone).astimezone(start.tzinfo) - start
    elif isinstance(duration := getattr(event.get("DURATION"), "dt", None), timedelta):
        length = duration
    elif "DURATION" in event:
        raise ValueError("its DURATION is not a length of time")
    else:
        length = timedelta(days=not isinstance(event["DTSTART"].dt, datetime))
    added, excluded = (
        {_instant(each, zone, dates) for dates in _all(event, name) for each in dates.dts}
        for name in ("RDATE", "EXDATE")
    )
    if any("RANGE" in each.params for each in replaced) or "EXRULE" in event:
        raise HintedError("changes a range of its repeats", Hint("split it into two events"))
    excluded |= {_instant(each, zone) for each in replaced}
    starts = {start, *added}
    for rule in _all(event, "RRULE"):
        starts.update(
            each for each in _repeats(rule, start, period[1]) if each + length > period[0]
        )
    for each in sorted(starts - excluded):
        yield each.astimezone(UTC), (each + length).astimezone(UTC)


def _repeats(rule: Any, start: datetime, until: datetime) -> list[datetime]:
    """They keep their time of day in the event's own zone, also when its clocks change."""
    if not isinstance(rule, dict) or rule.get("FREQ") not in _FREQUENCIES:
        raise HintedError("repeats by a rule that is not read", Hint("repeat it by days or longer"))
    rule = rule.copy()
    for last in rule.pop("UNTIL", ()):
        if not isinstance(last, datetime):
            last = datetime.combine(last, time.max)
        until = min(until, last if last.tzinfo else last.replace(tzinfo=start.tzinfo))
    repeats = rrulestr(rule.to_ical().decode(), dtstart=start)
    starts = list(islice(takewhile(lambda each: each <= until, repeats), MAX_REPEATS + 1))
    if len(starts) > MAX_REPEATS:
        raise ValueError(f"repeats more than the limit of {MAX_REPEATS:,} times")
    return starts


def _zone(calendar: Any) -> tzinfo:
    """That of whole days, and of times that name none."""
    name = str(calendar.get("X-WR-TIMEZONE", "UTC"))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise _unknown_zone(name) from None


def _instant(field: Any, zone: tzinfo, holder: Any = None) -> datetime:
    value = getattr(field, "dt", None)
    if not isinstance(value, date):
        raise ValueError("has a time that is not one date and time")
    if not isinstance(value, datetime):
        return datetime.combine(value, time(), zone)
    if not value.tzinfo and (name := (holder or field).params.get("TZID")):
        raise _unknown_zone(name)
    return value if value.tzinfo else value.replace(tzinfo=zone)


def _unknown_zone(name: str) -> HintedError:
    return HintedError(f"is in the unknown time zone {quoted(name)}", Hint("export it in UTC"))


def _all(event: Any, name: str) -> list[Any]:
    value = event.get(name, [])
    return value if isinstance(value, list) else [value]
