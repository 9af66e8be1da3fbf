"""The events of an iCalendar file, as rows of a table of outages."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice, takewhile
from typing import Any
from zoneinfo import ZoneInfo

from dateutil.rrule import rrulestr
from icalendar import Calendar

from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.files.records import Record
from stargs.inputs.files.source import Source
from stargs.inputs.values.names import Directory, listed

MAX_REPEATS = 50_000  # of one event, from its first to the end of the horizon

_ANTENNA = re.compile(r"[ ,(-]*\b(?:antenna|dish) #?(\d{1,3})\b\)?", re.IGNORECASE)
_LONGEST_NAME_WORDS = 6
_FREQUENCIES = (["DAILY"], ["WEEKLY"], ["MONTHLY"], ["YEARLY"])


def calendar_records(
    source: Source, stations: Directory, period: tuple[datetime, datetime]
) -> Iterator[Record]:
    """A record for each event, and for each of its repeats that comes near the `period`."""
    # A space at the end of a line is part of its value only where the line is folded there.
    text = "\n".join(map(str.strip, re.sub(r"\n[ \t]", "", source.text).split("\n")))
    try:
        calendars = Calendar.from_ical(text.encode(), multiple=True)
    except Exception as error:  # it has no error of its own for a file that it cannot parse
        source.refuse(f"is not a valid calendar: {quoted(error)}")
    if not calendars:
        source.refuse("is not a valid calendar: it is cut short")
    events = [(calendar, event) for calendar in calendars for event in calendar.walk("VEVENT")]
    kinds = {str(part.name) for calendar in calendars for part in calendar.subcomponents}
    if others := sorted(kinds - {"VEVENT", "VTIMEZONE"}):
        source.warn(f"only events are read, and not {listed(others)}")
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
        for _, fault in event.errors:
            source.warn(f"{place} has a line that is not read: {quoted(fault, 200)}")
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
    if location := str(event.get("LOCATION", "")).strip():
        site = _ANTENNA.sub("", location).strip(" ,")
        # Calendar programs add an address after a comma.
        name = next(filter(stations.meanings, (location, site, site.partition(",")[0])), site)
        return [("station", name), ("antenna", _antenna(location) * (name != location))]
    for text in map(str, (event.get("SUMMARY", ""), calendar.get("X-WR-CALNAME", ""))):
        words = [word.strip(",.:;()[]\"'") for word in _ANTENNA.sub(" ", text[:300]).split()]
        named = {
            station
            for first in range(len(words))
            for count in range(1, _LONGEST_NAME_WORDS + 1)
            for station in stations.meanings(" ".join(words[first : first + count]))
        }
        if len(named) == 1:
            return [("station", named.pop()), ("antenna", _antenna(text))]
        if named:
            break
    raise HintedError("does not name one station", Hint("make the station its location"))


def _antenna(text: str) -> str:
    """Nothing, which takes them all, unless the text plainly names just one."""
    named = _ANTENNA.findall(text)
    return named[0] if len(named) == 1 and not re.search(r"\d", _ANTENNA.split(text)[-1]) else ""


def _times(
    calendar: Any, event: Any, replaced: list[Any], period: tuple[datetime, datetime]
) -> Iterator[tuple[datetime, datetime]]:
    if "DTSTART" not in event:
        raise ValueError("has no start")
    zone = str(calendar.get("X-WR-TIMEZONE", "UTC"))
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


def _instant(field: Any, zone: str, holder: Any = None) -> datetime:
    """`zone` is the calendar's, for whole days and for times that name none."""
    value = getattr(field, "dt", None)
    if not isinstance(value, date):
        raise ValueError("has a time that is not one date and time")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    if moment.tzinfo:
        return moment
    name = (holder or field).params.get("TZID", zone)
    try:
        return moment.replace(tzinfo=ZoneInfo(name))
    except (KeyError, ValueError, OSError, TypeError):
        cause = f"is in the unknown time zone {quoted(name)}"
        raise HintedError(cause, Hint("export it in UTC")) from None


def _all(event: Any, name: str) -> list[Any]:
    value = event.get(name, [])
    return value if isinstance(value, list) else [value]
