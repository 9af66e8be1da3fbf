"""Instants as people write them."""

import random
from datetime import datetime, time, timedelta

import pytest

from clearing.errors import InputError
from stargs.building import find_passes
from stargs.inputs.values.instants import parse_instant
from tests.inputs.samples import ROWS, one_task, workbook


@pytest.mark.parametrize(
    "text",
    [
        *("2026-04-28T13:05Z", "2026-04-28 13:05:00.000", "2026/4/28 13:05", "20260428T130500Z"),
        *("2026-04-28T18:35:00+05:30", "2026-04-28 08:05-0500", "2026-04-29 00:05 UTC+11"),
        *("28/04/2026 13:05", "4/28/26 1:05 PM", "28.04.2026 13:05:00,0", "2026-118T13:05:00"),
        *("28 Apr 2026 13:05 UTC", "28-Apr-26 13:05", "April 28th, 2026 at 1:05 p.m."),
        *("Tue, 28 Apr 2026 13:05:00 GMT", "Tue Apr 28 13:05:00 2026", "2026年4月28日 13:05"),
        *(
            "2026-04-28T1305Z",
            "2026:118:13:05:00",
            "2026:04:28:13:05:00",
            "28APR2026:13:05:00",
            "2026-04-28_13:05:00",
        ),
        *("28.4.2026 13.05", "28.4.2026 13.05.00", "28.04.2026 13:05 Uhr", "28/04/2026 13h05"),
        "Tue Apr 28 2026 15:05:00 GMT+0200 (Central European Summer Time)",
        "2026-04-28T15:05+02:00[Europe/Oslo]",
    ],
)
def test_spellings_of_an_instant(text):
    assert parse_instant(text).isoformat() == "2026-04-28T13:05:00+00:00"


@pytest.mark.parametrize("text", ["20260428", "2026-04-28 UTC", "2026-04-28Z", "2026-04-28T00Z"])
def test_spellings_of_a_midnight(text):
    assert parse_instant(text).isoformat() == "2026-04-28T00:00:00+00:00"


def test_a_date_against_the_stated_order_says_so():
    with pytest.raises(ValueError, match="with the month first"):
        parse_instant("28/04/2026", "month")


@pytest.mark.parametrize(
    "text", ["26-04-28", "26/04/28", "26.04.28 10:00", "26-Apr-28", "26-05-01"]
)
def test_a_date_that_is_nearer_with_its_year_first_is_ambiguous(build, text):
    with pytest.raises(InputError, match=r"row 2.* is ambiguous: it could be 2026-0.*--year-first"):
        build(one_task(deadline=text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *((text, {}) for text in ("29-04-26", "29/04/26", "29.04.26", "29-Apr-26", "4/29/26")),
        ("26-04-29", {"year_first": True}),
        ("29/04/2026", {"year_first": True}),
    ],
)
def test_a_short_year_that_is_not_in_doubt_is_read(build, warned, text, options):
    assert (build(one_task(deadline=text), **options), warned) == (build(one_task()), [])


def test_a_title_may_give_the_order_of_a_date(build):
    for layout, text in (
        ("YY-MM-DD", "26-05-01"),
        ("DD/MM/YYYY", "01/05/2026"),
        ("mm/dd/yy", "05/01/26"),
    ):
        table = one_task(deadline=text).replace("deadline", f"Deadline ({layout})")
        assert build(table).tasks[0].deadline == 3 * 1440 - 1


@pytest.fixture
def read(save, warned):
    def read(content, **options):
        passes = find_passes(contacts=save("passes", content), warn=warned.append, **options)
        return [f"{each.start:%F %R} {each.end:%F %R}" for each in passes]

    return read


def test_without_a_horizon_a_short_year_is_never_taken_in_silence(read, build, warned):
    table = "satellite,station,start,end\nLark,North,26-04-28 03:00,26-04-28 03:08"
    with pytest.raises(InputError, match="2026-04-28 or 2028-04-26"):
        read(table)
    with pytest.raises(InputError, match=r"--start: .* is ambiguous"):
        build(start="26-04-28")
    assert read(table, day_first=True) == ["2028-04-26 03:00 2028-04-26 03:08"]
    assert not warned
    assert read(table.replace("-", "/")) == ["2028-04-26 03:00 2028-04-26 03:08"]
    assert "--year-first" in warned[0]


@pytest.mark.parametrize(
    "content",
    [
        "satellite,station,Date,AOS,LOS\nLark,North,2026-04-28,23:56:00,00:04:00",
        "satellite,station,start,end,Day (UTC)\nLark,North,11:56 PM,12:04 AM,28 Apr 2026",
        "satellite,station,Start date,Start time,End date,End time\n"
        "Lark,North,28/04/2026,23:56,29/04/2026,0:04",
        "satellite,station,start,time,end,time\nLark,North,2026-04-28,23:56,2026-04-29,00:04",
        "satellite,station,date,start,date,end\nLark,North,2026-04-29,01:56+02:00,2026-04-29,00:04Z",
        "satellite,station,start,date,end,date\nLark,North,23:56,2026-04-28,00:04,2026-04-29",
        "satellite,station,Start date,Start time,End time\nLark,North,2026-04-28,23:56,00:04",
        "satellite,station,start,end,Start hour,End hour\n"
        "Lark,North,2026-04-28,2026-04-29,23:56,00:04",
        workbook(
            A=[
                ["satellite", "station", "date", "start", "end"],
                [
                    "Lark",
                    "North",
                    ROWS[1][2].date(),
                    time(23, 56),
                    datetime.fromisoformat("1900-01-01 00:04"),
                ],
            ]
        ),
        "satellite,station,Start Time (YYYY:MM:DD),end\n"
        "Lark,North,2026:04:28:23:56:00.000,2026:04:29:00:04:00",
        workbook(
            A=[
                ["satellite", "station", "date", "start", "end"],
                ["Lark", "North", ROWS[1][2].date(), time(23, 56), time(0, 4)],
            ]
        ),
    ],
    ids=range(11),
)
def test_a_date_may_stand_apart_from_its_time(read, warned, content):
    assert (read(content), warned) == (["2026-04-28 23:56 2026-04-29 00:04"], [])


@pytest.mark.parametrize("text", ["Tue 26-04-28", "09:00 26/04/28", "26 April 28"])
def test_a_short_year_is_in_doubt_wherever_it_stands(build, text):
    with pytest.raises(InputError, match="2026-04-28 or 2028-04-26"):
        build(one_task(deadline=text))


def test_a_time_of_day_that_cannot_be_read_is_not_left_out(build):
    with pytest.raises(InputError, match='"06:00" would be ignored'):
        build(one_task(**{"Deadline time (CET)": "06:00"}))


def test_a_date_apart_is_checked_and_may_have_any_title(read):
    table = "satellite,station,Tag,start,end\nLark,North,2026-04-28,03:00,03:08"
    with pytest.raises(InputError, match=r"has no date.*TITLE=date"):
        read(table)
    assert read(table, column="Tag=date") == ["2026-04-28 03:00 2026-04-28 03:08"]
    for old, new, message in (
        ("03:08", "02:52", "is before the start"),
        ("2026-04-28", "", 'its date, in "Tag", is empty'),
        ("2026-04-28", "2026-04-28 01:00", "a time of day beside another"),
    ):
        with pytest.raises(InputError, match=message):
            read(table.replace(old, new), column="Tag=date")


def test_a_day_that_is_read_once_gives_what_each_cell_would(save):
    draw, zero = random.Random(0), datetime.fromisoformat("2026-04-13")
    days = (
        "%F ",
        "%FT",
        "%d %b %Y ",
        "%d.%m.%Y ",
        "%m/%d/%Y ",
        "%Y-%jT",
        "%a, %d %B %Y ",
        "%d-%b-%y ",
    )
    clocks = ("%R", "%T", "%TZ", "%T.%f", "%T.%f789", "%T+02:00", "24:00", "23:59:60", "%I:%M %p")
    texts = [
        (zero + timedelta(seconds=draw.uniform(0, 5 * 86_400))).strftime(day + clock)
        for day in days
        for clock in clocks * 3
    ]
    rows = "".join(f"{n:03};North;{text};2027-01-01\n" for n, text in enumerate(texts))
    passes = find_passes(contacts=save("passes", "satellite;station;start;end\n" + rows))
    assert [each.start for each in passes] == list(map(parse_instant, texts))
