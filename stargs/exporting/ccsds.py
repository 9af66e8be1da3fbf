"""The plan in the Simple Schedule Format of CCSDS 902.1, with a package for each contact."""

from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from clearing.contracts.money import plain
from clearing.results.view import View
from stargs.exporting.events import Event, events_of, instant


def to_simple_schedule(view: View) -> bytes:
    schedule = Element("simpleSchedule", xmlns="urn:ccsds:schema:cssm:1.0.0")
    SubElement(
        schedule,
        "simpleScheduleHeader",
        originatingOrganization="STAR-GS",
        generationTime=_time_code(datetime.now(UTC).replace(microsecond=0)),
        version="1",
        status="PROVISIONAL" if view.unflyable else "OPERATIONAL",
        inclusionType="OVERLAP_INCLUSION",
        startTime=_time_code(instant(view.clock, 0)),
        endTime=_time_code(instant(view.clock, view.clock.slots)),
    )
    schedule.extend([_package(event) for event in events_of(view)])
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
        activityStatus="COMMITTED" if event.is_flyable else "TENTATIVE",
        siteRef=event.station,
        apertureRef=f"{event.station}-{event.antenna}" if event.antenna else event.station,
        beginningOfActivity=_time_code(event.setup_start),
        beginningOfTrack=_time_code(event.start),
        endOfTrack=_time_code(event.end),
        endOfActivity=_time_code(event.end),
    )
    # A market does not say in which band a link works.
    SubElement(activity, "serviceInfo", serviceType="TELEMETRY", frequencyBand="N/A")
    SubElement(activity, "doubleParameter", name="volume_gb", value=plain(event.volume_gb))
    for task in event.tasks:
        SubElement(activity, "stringParameter", name="task", value=task)
    return package


def _time_code(moment: datetime) -> str:
    """CCSDS time code B, which counts the days of the year."""
    return f"{moment.year:04}-{moment:%j}T{moment.time().isoformat()}Z"
