"""Outages, in the forms in which operators keep them."""

import json
from datetime import date, datetime

import pytest

from clearing.errors import InputError
from tests.inputs.samples import DISHES, workbook


@pytest.fixture
def booked(build, save):
    def booked(content, **options):
        market = build(stations=DISHES, booked=save("down", content), **{"hours": 72} | options)
        return [tuple(run.model_dump().values()) for run in market.stations[0].booked]

    return booked


def calendar(*events, heading=""):
    body = "".join(f"BEGIN:VEVENT\nUID:1\n{event}\nEND:VEVENT\n" for event in events)
    return f"BEGIN:VCALENDAR\nVERSION:2.0\n{heading}{body}END:VCALENDAR\n".replace("\n", "\r\n")


HOUR = "DTSTART:20260428T020000Z\nDTEND:20260428T030000Z"
NIGHTLY = (
    "LOCATION:North\nDTSTART;TZID=Europe/Oslo:20260110T040000\nDURATION:PT1H\nRRULE:FREQ=DAILY"
)
SAME = {
    "no titles": "North,2026-04-28 02:00,2026-04-28 03:00",
    "spaces": "# planned\nNorth  2026-04-28T02:00Z 2026-04-28T05:00+02:00 new cables, 2 crews",
    "aligned": "Station   From               To\nNorth     28 Apr 2026 02:00  28 Apr 2026 03:00",
    "seconds": "station,start,end\nNorth,1777341600,1777345200",
    "milliseconds": "station,start,end\nNorth,1777341600000,1777345200000",
    "a duration": "station,start,duration\nNorth,2026-04-28 02:00,1h",
    "hours": "station,start,hours\nNorth,2026-04-28 02:00,1",
    "aws": json.dumps(
        {
            "groundStation": "North",
            "prePassStartTime": "2026-04-28T02:00:00Z",
            "startTime": "2026-04-28T02:05:00Z",
            "endTime": "2026-04-28T02:57:00Z",
            "postPassEndTime": "2026-04-28T03:00:00Z",
        }
    ),
    "a calendar service's reply": json.dumps(
        {
            **{
                "kind": "events",
                "etag": "1",
                "summary": "Work",
                "role": "owner",
                "timeZone": "CET",
            },
            "items": [
                {
                    "location": "North",
                    "start": {"dateTime": "2026-04-28T04:00:00+02:00"},
                    "end": {"dateTime": "2026-04-28T05:00:00+02:00"},
                }
            ],
        }
    ),
    "calendar": calendar(f"LOCATION:north\n{HOUR}", f"LOCATION:North\nSTATUS:CANCELLED\n{HOUR}"),
    "padded and folded": calendar(f"LOCATION:North\n{HOUR}")
    .replace("\r\n", " \r\n")
    .replace("North", "No\r\n rth"),
    "with an address": calendar(f"LOCATION:North\\, 1 Hill Road\n{HOUR}"),
    "several antennas": calendar(f"SUMMARY:North antenna 1 and 2\n{HOUR}"),
    "named in its title": calendar(f"SUMMARY:Painting (North)\n{HOUR}"),
    "named by the calendar": calendar(f"SUMMARY:Paint\n{HOUR}", heading="X-WR-CALNAME:North\n"),
    "in a zone": calendar("LOCATION:North\nDTSTART;TZID=Asia/Tokyo:20260428T110000\nDURATION:PT1H"),
    "in the calendar's zone": calendar(
        "LOCATION:North\nDTSTART:20260428T040000\nDTEND:20260428T050000",
        heading="X-WR-TIMEZONE:Europe/Oslo\n",
    ),
    "repeating from winter into summer": calendar(NIGHTLY + ";UNTIL=20260428"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_outage_however_it_is_kept(booked, content):
    assert booked(content) == [(120, 179)]


def test_a_calendar_names_an_antenna_and_its_whole_days_end_as_the_next_begins(booked):
    event = "LOCATION:North\\, antenna 2\nDTSTART;VALUE=DATE:20260429"
    assert booked(calendar(event)) == [(1440, 2879, 2)]
    assert booked(calendar(event + "\nDTEND;VALUE=DATE:20260430")) == [(1440, 2879, 2)]


def test_a_repeat_may_be_left_out_or_moved(booked):
    assert booked(calendar(NIGHTLY)) == [(120, 179), (1560, 1619), (3000, 3059)]
    moved = (
        "LOCATION:North\nRECURRENCE-ID:20260430T020000Z\nDTSTART:20260430T100000Z\nDURATION:PT1M"
    )
    skipped = NIGHTLY + "\nEXDATE;TZID=Europe/Oslo:20260429T040000"
    assert booked(calendar(skipped, moved)) == [(120, 179), (3480, 3480)]


@pytest.mark.parametrize(
    "content",
    [
        "station,start,end\nNorth,2026-04-28,2026-04-29",
        "Site,First day,Last day\nNorth,28 April 2026,29.04.2026",
        workbook(A=[["station", "start", "end"], ["North", date(2026, 4, 28), date(2026, 4, 29)]]),
    ],
    ids=range(3),
)
def test_an_end_with_no_time_takes_its_whole_day_and_says_so(booked, warned, content):
    assert booked(content) == [(0, 2879)]
    assert ["is taken to last through 2026-04-29" in each for each in warned] == [True]


def test_an_end_at_a_stated_midnight_takes_no_more(booked, warned):
    assert booked("station,start,end\nNorth,2026-04-28,2026-04-29 00:00") == [(0, 1439)]
    night = ["North", *map(datetime.fromisoformat, ("2026-04-28 23:00", "2026-04-29"))]
    assert booked(workbook(A=[["station", "start", "end"], night])) == [(1380, 1439)]
    assert booked("station,start,end\nNorth,2026-04-28,2026-04-28") == [(0, 1439)]
    assert not warned


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (calendar(f"LOCATION:Nroth\n{HOUR}"), 'event 1.*Did you mean "North"'),
        (calendar(f"LOCATION:North Pole\n{HOUR}"), 'unknown station "North Pole"'),
        (calendar(f"SUMMARY:North and South\n{HOUR}"), "event 1: does not name one station"),
        (calendar("LOCATION:North"), "has no start"),
        (calendar("LOCATION:North\nDTSTART:soon"), "event 1|not a valid calendar"),
        (calendar(NIGHTLY.replace("Europe/Oslo", "Olympus")), 'unknown time zone "Olympus"'),
        (calendar(NIGHTLY.replace("DAILY", "SECONDLY")), "a rule that is not read"),
        (calendar(NIGHTLY)[:-20], "not a valid calendar"),
        ("North 2026-04-28 02:00 2026-04-28 03:00 CET", '"CET" would be ignored'),
        ("North 2026-04-28 02:00 2026-04-28 03:00\nSouth all week", "line 2: .* is not a station"),
        ('[["North", 1, 2]]', "item 1 is not an object.*Write a list of objects"),
        ("North,28/04/2026,29/04/2026", "Write it as CSV with those columns"),
        ("station start end\nNorth 2026-04-28 02:00 2026-04-28 03:00", "Put commas between"),
        ("station,start,end\nNorth,2026042802,2026042803", "is a number, not a date"),
    ],
    ids=range(14),
)
def test_an_outage_in_doubt_is_refused(booked, content, message):
    with pytest.raises(InputError, match=message):
        booked(content)
