"""Contacts as events in time: in iCalendar (RFC 5545), or as a CCSDS 902.1 simple schedule."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from clearing.contracts.money import plain
from clearing.errors import InputError
from clearing.results.live import uid_of
from clearing.results.rows import Clock, PlannedContact
from clearing.results.wording import grouped
from stargs.exporting.text import legible

# A SEQUENCE has 31 bits, so seconds from here last until 2093.
_SEQUENCE_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)


class Event(NamedTuple):
    uid: str  # the same in every export, so that a second import makes no copy
    station: str
    antenna: int | None
    satellite: str
    setup_start: datetime
    start: datetime
    end: datetime
    tasks: list[str]
    volume_gb: Decimal
    status: Literal["CONFIRMED", "TENTATIVE", "CANCELLED"]
    minutes: Decimal = Decimal(0)  # that its tasks of minutes asked for
    sequence: int = 0  # a calendar takes a changed event only if this has risen


def instant(clock: Clock, slot: int) -> datetime:
    if (moment := clock.time_of(slot)) is None:
        raise InputError(
            'a schedule needs times, but the market has no "start" to count them from. '
            "Add one, or write the plan as csv, json or xlsx"
        )
    return moment


def event_of(contact: PlannedContact, clock: Clock, sequence: int = 0) -> Event:
    start = instant(clock, contact.first_slot)
    status: Literal["CONFIRMED", "TENTATIVE"] = "CONFIRMED" if contact.is_flyable else "TENTATIVE"
    return Event(
        uid=uid_of(contact, clock),
        station=legible(contact.station),
        antenna=contact.antenna,
        satellite=legible(contact.satellite),
        setup_start=instant(clock, contact.setup_slot),
        start=start,
        end=instant(clock, contact.last_slot + 1),
        tasks=[legible(load.task) for load in contact.loads],
        volume_gb=contact.volume_gb,
        status=status if contact.state == "planned" else "CANCELLED",
        minutes=contact.minutes,
        sequence=sequence + contact.revision,
    )


def rising_sequence() -> int:
    """For a plan that keeps no count of its changes: a later export counts as a later version."""
    return max((datetime.now(UTC) - _SEQUENCE_EPOCH) // timedelta(seconds=1), 0)


def to_calendar(events: Iterable[Event]) -> bytes:
    import icalendar

    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//STAR-GS//Contact plan//EN")
    calendar.add("version", "2.0")
    now = datetime.now(UTC)
    for event in events:
        component = icalendar.Event()
        for name, value in _properties(event, now).items():
            component.add(name, value)
        calendar.add_component(component)
    if not calendar.subcomponents:
        # The standard asks for at least one component.
        calendar.add_component(icalendar.Timezone.from_tzid("UTC"))
    return bytes(calendar.to_ical())


def _properties(event: Event, now: datetime) -> dict[str, object]:
    place = f"{event.station}, antenna {event.antenna}" if event.antenna else event.station
    amounts = {"GB": event.volume_gb, "min": event.minutes}
    carried = " and ".join(f"{grouped(size)} {unit}" for unit, size in amounts.items() if size)
    lines = [f"{carried} for {', '.join(event.tasks)}"] if carried else []
    if event.setup_start < event.start:
        lines.append(f"Setup starts at {event.setup_start:%Y-%m-%d %H:%M:%S} UTC")
    return {
        "uid": event.uid,
        "sequence": event.sequence,
        "dtstamp": now,
        "dtstart": event.start,
        "dtend": event.end,
        "summary": f"{event.satellite} at {place}",
        "location": place,
        "description": "\n".join(lines),
        "status": event.status,
    }


def to_simple_schedule(events: Iterable[Event], start: datetime, end: datetime) -> bytes:
    """A package for each event. This format drives a dish, so cancelled ones are left out."""
    standing = [event for event in events if event.status != "CANCELLED"]
    is_firm = all(event.status == "CONFIRMED" for event in standing)
    schedule = Element("simpleSchedule", xmlns="urn:ccsds:schema:cssm:1.0.0")
    SubElement(
        schedule,
        "simpleScheduleHeader",
        originatingOrganization="STAR-GS",
        generationTime=_time_code(datetime.now(UTC).replace(microsecond=0)),
        version="1",
        status="OPERATIONAL" if is_firm else "PROVISIONAL",
        inclusionType="OVERLAP_INCLUSION",
        startTime=_time_code(start),
        endTime=_time_code(end),
    )
    schedule.extend([_package(event) for event in standing])
    indent(schedule)
    text: bytes = tostring(schedule, "UTF-8", xml_declaration=True)
    return text + b"\n"


def _package(event: Event) -> Element:
    name = f"contact-{event.uid}"  # an XML name, which may not start with a digit
    package = Element("scheduledPackage", scheduledPackageId=name, user=event.satellite)
    activity = SubElement(
        package,
        "scheduledActivity",
        scheduledActivityId=name,
        activityStatus="COMMITTED" if event.status == "CONFIRMED" else "TENTATIVE",
        siteRef=event.station,
        apertureRef=f"{event.station}-{event.antenna}" if event.antenna else event.station,
        beginningOfActivity=_time_code(event.setup_start),
        beginningOfTrack=_time_code(event.start),
        endOfTrack=_time_code(event.end),
        endOfActivity=_time_code(event.end),
    )
    # A market does not say in which band a link works, nor what minutes are used for.
    for service, amount in (("TELEMETRY", event.volume_gb), ("TBD", event.minutes)):
        if amount:
            SubElement(activity, "serviceInfo", serviceType=service, frequencyBand="N/A")
    SubElement(activity, "doubleParameter", name="volume_gb", value=plain(event.volume_gb))
    if event.minutes:
        SubElement(activity, "doubleParameter", name="minutes", value=plain(event.minutes))
    for task in event.tasks:
        SubElement(activity, "stringParameter", name="task", value=task)
    return package


def _time_code(moment: datetime) -> str:
    """CCSDS time code B, which counts the days of the year."""
    return f"{moment.year:04}-{moment:%j}T{moment.time().isoformat()}Z"
