"""The plan as an iCalendar file (RFC 5545), with an event for each contact."""

from datetime import UTC, datetime

import icalendar

from clearing.results.view import View
from clearing.results.wording import grouped
from stargs.exporting.events import Event, events_of


def to_calendar(view: View) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//STAR-GS//Contact plan//EN")
    calendar.add("version", "2.0")
    now = datetime.now(UTC)
    for event in events_of(view):
        calendar.add_component(_component(event, now))
    return bytes(calendar.to_ical())


def _component(event: Event, now: datetime) -> icalendar.Event:
    place = f"{event.station}, antenna {event.antenna}" if event.antenna else event.station
    lines = [f"{grouped(event.volume_gb)} GB for {', '.join(event.tasks)}"]
    if event.setup_start < event.start:
        lines.append(f"Setup starts at {event.setup_start:%Y-%m-%d %H:%M:%S} UTC")
    component = icalendar.Event()
    component.add("uid", str(event.uid))
    component.add("dtstamp", now)
    component.add("dtstart", event.start)
    component.add("dtend", event.end)
    component.add("summary", f"{event.satellite} at {place}")
    component.add("location", place)
    component.add("description", "\n".join(lines))
    component.add("status", "CONFIRMED" if event.is_flyable else "TENTATIVE")
    return component
