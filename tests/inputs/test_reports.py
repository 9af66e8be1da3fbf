"""Passes from the reports of STK, GMAT and AWS."""

import json

import pytest

from clearing.errors import InputError
from stargs.building import find_passes

FIRST = ("28 Apr 2026 01:00:00.000", "28 Apr 2026 01:05:00.500", "300.500")
SECOND = ("28 Apr 2026 23:58:00.000", "29 Apr 2026 00:02:00.000", "240.000")
TIMES = [("01:00:00", 300.5), ("23:58:00", 240)]
TITLES = ("Access", "Start Time (UTCG)", "Stop Time (UTCG)", "Duration (sec)")


def rows(*lines, separator="    "):
    return "".join(separator.join(line) + "\n" for line in lines)


def stk_table(separator="    "):
    lines = [TITLES, ("1", *FIRST), ("2", *SECOND), ("",), ("Min Duration", "2", *SECOND)]
    return rows(*lines, ("Total Duration", "540.500"), ("",), separator=separator)


def stk(title, heading):
    totals = rows(("Global Statistics",), ("Max Duration", "1", *FIRST), ("Total Duration", "9"))
    banner = f"     27 Apr 2026 09:00:00\nFor teaching\n{title}:  Access Summary Report\n\n"
    return f"{banner}{heading}\n{'-' * len(heading)}\n{stk_table()}{totals}"


LEGACY = "Target: Dove\n\nObserver: North\n" + rows(
    ("Start Time (UTC)", "Stop Time (UTC)", "Duration (s)"),
    FIRST,
    SECOND,
    ("Number of events : 2",),
)
ENDS = ("To Sensor Eye", "From Place North", "To Satellite Dove", "No Parent")
SAME = {
    "from the ground": stk("Facility-North-To-Satellite-Dove", "North-To-Dove"),
    "from orbit": stk("Satellite-Dove-To-Place-North", "Dove-To-North"),
    "long title": stk("Place-North-To-Satellite-Lark, Satellite-Do\nve", "North-To-Dove"),
    "sensors": stk("Facility-North-Sensor-Dish-To-Satellite-Dove-Sensor-Eye", "Dish-To-Eye"),
    "csv": rows(
        (*TITLES[1:], "To Object", "From Object", "To Parent", "From Parent"),
        *((*times, *ENDS) for times in (FIRST, SECOND)),
        separator=",",
    ),
    "gmat": LEGACY + "Observer: South\nNumber of events : 0\n",
    "gmat columns": "Target: Dove\n"
    + rows(
        ("Observer", "Start Time (UTCGregorian)", "Stop Time (ISO-YD)", "Max Elevation Time (UTC)"),
        ("-----",) * 4,
        ("North", FIRST[0], "2026-118T01:05:00.500", FIRST[0]),
        ("North", SECOND[0], "2026-119T00:02:00.000", SECOND[0]),
    ),
    "aws": json.dumps(
        {
            "contactList": [
                {"satelliteArn": "Dove", "groundStation": "North", "startTime": a, "endTime": b}
                for a, b, _ in (FIRST, SECOND)
            ]
        }
    ),
    "colon dates": "satellite,station,Start Time (YYYY:MM:DD),Stop Time (YYYY:MM:DD)\n"
    "Dove,North,2026:04:28:01:00:00.000,2026:04:28:01:05:00.500\n"
    "Dove,North,2026:04:28:23:58:00.000,2026:04:29:00:02:00.000",
    "gmat samples": "Target: Dove\n"
    + rows(
        ("Pass Number", "Observer", "Time (UTC-MJD)"),
        *(("1", "North", days) for days in ("31158.54166667", "31158.543", "31158.54514468")),
        *(("2", "North", days) for days in ("31159.49861111", "31159.50138889")),
    ),
}


@pytest.fixture
def read(save, warned):
    def read(content, **options):
        passes = find_passes(contacts=save("report", content), warn=warned.append, **options)
        return [(*p[:2], f"{p.start:%T}", (p.end - p.start).total_seconds()) for p in passes]

    return read


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_layout_gives_the_same_passes(read, warned, content):
    assert read(content) == [("Dove", "North", *times) for times in TIMES]
    assert [each for each in warned if 'not read: "Max Elevation Time (UTC)"' not in each] == []


def test_flags_name_what_a_report_does_not(read):
    expected = [("Dove", "North", *times) for times in TIMES]
    assert read(stk_table(","), satellite="Dove", station="North") == expected
    assert read("Dove-To-North\n" + stk_table(), station="North") == expected
    both = read(2 * stk_table(","), satellite=["Lark", "Dove"], station="North")
    assert [each[0] for each in both] == ["Dove", "Dove", "Lark", "Lark"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (stk_table(","), {}, "names no satellite or station"),
        (2 * stk_table(","), {"satellite": "a", "station": "b"}, "has 2 sections"),
        (3 * stk_table(","), {"satellite": ["a", "b"], "station": "c"}, "all 3 sections"),
        ("A-To-B\n" + stk_table(), {}, 'which of "A" and "B" is the satellite'),
        (stk("Satellite-A-To-Satellite-B", "A-To-B"), {}, "both satellites"),
        (LEGACY, {"satellite": "Lark"}, "but these do"),
        (LEGACY.replace("(UTC)", "(LCLG)"), {}, "does not give dates in UTC"),
        (LEGACY[:-50], {}, "line 6: .*cut short"),
        (LEGACY.replace("01:05:00.500", "01:04"), {}, "line 5.* 240 s apart"),
        (stk_table(",").replace(FIRST[1], "05:00.5"), {}, "row 2.*has no date"),
        (SAME["from orbit"].replace("Start Time", "Time"), {}, "not under the titles"),
        ("start,end,timezone\n2026-04-28,2026-04-29,CET", {}, "would be ignored"),
        ("2026-04-26,2026-04-27\nstart,end\n2026-04-28,2026-04-29", {}, "above its titles"),
        ("Dear all,", {}, "is not an STK access report"),
    ],
)
def test_a_report_is_never_guessed_at(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_missing_rows_are_noticed(read, warned):
    read(LEGACY.replace(rows(SECOND), ""))
    read(SAME["from orbit"].replace(rows(("1", *FIRST)), ""))
    assert 'states "2" events, but lists 1' in warned[0]
    assert "states 540 s in all, but lists 240 s" in warned[1]


def test_a_horizon_cuts_contacts(read, warned):
    assert read(LEGACY, start="2026-04-28 01:01", hours=1) == [("Dove", "North", "01:01:00", 240.5)]
    assert read(LEGACY, start="2027-04-28", hours=1) == []
    assert "they run from 2026-04-28 01:00" in warned[0]


def test_a_satellite_without_access_may_still_bid(build):
    report = stk("Place-North-To-Satellite-Dove_1, Satellite-Lark", "North-To-Lark")
    market = build(contacts=report + "North-To-Dove_1\n-----\nNo Access Found\n")
    assert (market.tasks[0].satellite, market.links) == ("Dove_1", ())


def test_contacts_at_other_stations_are_left_out_unless_it_looks_like_a_slip(build, warned):
    assert [link.station for link in build(stations="id,bandwidth_mbps\nnorth,1").links] == [
        "north"
    ]
    assert '"South" are left out' in warned[0]
    with pytest.raises(InputError, match=r'unknown station "South"\. Did you mean "Suoth"'):
        build(stations="id,bandwidth_mbps\nNorth,1\nSuoth,1")


def test_two_spellings_of_a_satellite_are_reported(build, warned):
    rows = (f"{name},North,2026-04-28,2026-04-29\n" for name in ("Dove 1", "DOVE 1"))
    build(contacts="satellite,station,start,end\n" + "".join(rows))
    assert '"DOVE 1", "Dove 1", which count as different' in warned[-1]


def table(title, *values, times=(FIRST, SECOND)):
    lines = ((value, *each) for value, each in zip(values, times, strict=True))
    return rows((title, *TITLES[1:]), *lines)


@pytest.mark.parametrize(
    ("title", "times"),
    [
        *((title, (FIRST, SECOND)) for title in ("Name", "Source", "satelliteArn", "Object ID")),
        ("Vogel", (FIRST, FIRST)),
    ],
)
def test_the_rows_of_several_satellites_never_go_to_one(read, title, times):
    report = table(title, "90101", "90102", times=times)
    with pytest.raises(InputError, match=f'the column "{title}" holds "90101", "90102"'):
        read(report, satellite="Dove", station="North")
    passes = read(report, column=f"{title}=satellite", station="North")
    assert [each[0] for each in passes] == ["90101", "90102"]


def test_the_advice_names_a_column_that_may_hold_the_satellite(read):
    with pytest.raises(InputError, match=r'"Vogel".*--column TITLE=satellite'):
        read(table("Vogel", "Dove", "Lark"), station="North")


@pytest.mark.parametrize(
    "report", [table("Orbit", "17", "31"), table("satelliteArn", "arn:1", "arn:1")], ids=range(2)
)
def test_a_flag_names_rows_that_are_of_one_satellite(read, report):
    passes = read(report, satellite="Dove", station="North")
    assert passes == [("Dove", "North", *times) for times in TIMES]


def test_an_id_wins_over_a_name(read, warned):
    report = rows(
        ("sat", "sat_name", "station_name", "station_id", "aos", "los"),
        ("Dove", "Dove One", "North", "G-1", *FIRST[:2]),
        separator=",",
    )
    assert read(report) == [("Dove", "G-1", *TIMES[0])]
    assert not warned


@pytest.mark.parametrize("stations", ["id\nG-1", "id\nNorth", "id,name\n7,North"])
def test_an_id_and_the_name_beside_it_both_find_a_thing(build, save, stations):
    report = "norad_id,satellite,station_id,station_name,start,end\n"
    report += "90101,Dove,G-1,North,2026-04-28 01:00,2026-04-28 01:05"
    tasks = "id,satellite,arrival,deadline,size_gb,bid\na,90101,2026-04-28,2026-04-29,1,1"
    listed = stations.split("\n")[1].split(",")
    outage = save("outage", f"station,start,end\n{listed[-1]},2026-04-28,2026-04-28 00:02")
    market = build(tasks, stations, report, bandwidth_mbps=100, booked=outage)
    [link] = market.links
    assert (link.satellite, link.station, link.windows) == ("Dove", listed[0], ((60, 64),))
    assert market.stations[0].booked[0].last_slot == 1


def test_two_ids_under_one_name_are_not_merged_in_silence(read, warned):
    lines = (("1", "DEB", "North", *FIRST[:2]), ("2", "DEB", "North", *SECOND[:2]))
    report = rows(("norad_id", "satellite", "station", "aos", "los"), *lines, separator=",")
    with pytest.raises(InputError, match=r'row 3.*"1" in row 2, but "2".*norad_id=satellite'):
        read(report)
    assert [each[0] for each in read(report, column="norad_id=satellite")] == ["1", "2"]
    assert len(read(report.replace("norad_id", "gs_id"))) == 2
    assert "which count as one station" in warned[-1]


def test_a_flag_is_refused_where_any_column_has_its_name_among_others(read):
    with pytest.raises(InputError, match='the column "Bird" holds "Dove", "Lark"'):
        read(table("Bird", "Dove", "Lark"), satellite="dove", station="North")


def test_json_may_give_seconds_since_1970_or_no_contacts(read):
    contact = {"groundStation": "North", "startTime": 1777338000, "endTime": 1777338300.5}
    reply = json.dumps({"contactList": [contact]})
    assert read(reply, satellite="Dove") == [("Dove", "North", *TIMES[0])]
    assert read('{"contactList": []}', satellite="Dove") == []


def test_rows_and_names_are_never_merged_in_silence(read, build, warned):
    assert len(read(table("satellite", "Dove", "Dove", times=(FIRST, FIRST)), station="N")) == 1
    assert '1 row of "Dove" repeat or overlap' in warned[0]
    read(
        "".join(
            stk(f"{kind}-North-To-Satellite-Dove", "North-To-Dove") for kind in ("Place", "Ship")
        )
    )
    assert '"Place", "Ship" are all called "North"' in warned[2]
    spellings = (f"Dove 1,{name},2026-04-28,2026-04-29\n" for name in ("North", "NORTH", "South"))
    build(contacts="satellite,station,start,end\n" + "".join(spellings))
    assert '"NORTH", "North", which count as one station' in warned[3]
