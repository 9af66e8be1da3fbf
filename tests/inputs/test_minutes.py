"""Tasks that ask for minutes, name their stations, or repeat."""

import json
from datetime import time, timedelta
from decimal import Decimal

import pytest

from clearing.errors import InputError
from stargs.building import build_market
from tests.inputs.samples import DISHES, ROWS, one_task, workbook


@pytest.fixture
def tasks(build):
    def tasks(content, **options):
        return build(content, **{"stations": DISHES, "reserve_per_minute": 8} | options).tasks

    return tasks


def timed(title, cell, **cells):
    return one_task(size_gb=cell, **cells).replace("size_gb", title)


def timed_workbook(cell):
    return workbook(Bids=[[*ROWS[0][:4], "minutes", "bid"], [*ROWS[2][:4], cell, 2]])


def test_data_and_minutes_stand_in_one_table(build, warned):
    table = one_task(minutes="n/a", stations="") + "b,Lark,2026-04-28,2026-04-29,-,22,6,north\n"
    market = build(table, DISHES, reserve_per_minute="7.5")
    assert [(t.size_gb, t.minutes, t.bid, t.stations) for t in market.tasks] == [
        (1, None, 2, None),
        (None, 6, 22, ("North",)),
    ]
    assert (market.reserve_per_minute, warned) == (Decimal("7.5"), [])


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *(("minutes", cell) for cell in ("1.5", '"1,5"', "1.5 min", "90 s", "0:01:30")),
        *(("Duration", cell) for cell in ("90s", "1m30s", "1 min 30 sec", "PT1M30S", "0.025h")),
        *((title, "90") for title in ("duration_s", "Duration (sec)", "contactTimeSeconds")),
        *((title, "1.5") for title in ("Duration [min]", "Contact minutes", "duration in minutes")),
    ],
)
def test_spellings_of_a_minute_and_a_half(tasks, warned, title, cell):
    assert (tasks(timed(title, cell))[0].minutes, warned) == (Decimal("1.5"), [])


def test_a_unit_may_come_from_a_title_of_the_users_own_a_row_of_units_or_a_workbook(tasks):
    assert tasks(timed("Dauer (s)", "360"), column={"Dauer (s)": "minutes"})[0].minutes == 6
    assert tasks(timed("Dauer", "6"), column="Dauer=minutes")[0].minutes == 6
    assert tasks(timed("duration", "360").replace("bid\n", "bid\n,,,,s,\n"))[0].minutes == 6
    for cell in (6, time(0, 6), timedelta(minutes=6)):
        assert tasks(timed_workbook(cell))[0].minutes == 6


def test_seconds_never_become_more_minutes_than_they_are(tasks):
    assert tasks(timed("duration_s", "100"))[0].minutes == Decimal("1.666666")


@pytest.mark.parametrize(
    ("cell", "stations"),
    [
        *((f'"{cell}"', ("North", "South")) for cell in ("North, South", "['north', 'south']")),
        *((cell, ("North", "South")) for cell in ("North;South;", "north south", "North/South")),
        ("North or South | NORTH", ("North", "South")),
        ('"Cape Town, SA; North"', ("Cape Town, SA", "North")),
        ("any", None),
    ],
)
def test_stations_are_a_list_in_one_cell(tasks, cell, stations):
    dishes = DISHES + '"Cape Town, SA",1,1,0,0,X\n'
    assert tasks(one_task(stations=cell), stations=dishes)[0].stations == stations


def test_stations_hold_in_a_pooled_market_in_json_and_under_other_titles(build):
    row = dict(zip(ROWS[0], ROWS[2], strict=True)) | {"stations": ["South"]}
    for content in (json.dumps([row], default=str), one_task(Station="South")):
        assert build(content).tasks[0].stations == ("South",)
    with pytest.raises(InputError, match="lists no station"):
        build(json.dumps([row | {"stations": []}], default=str))


@pytest.mark.parametrize("every", ["10h", "600 min", "10:00:00", "PT10H"])
def test_every_makes_a_task_for_each_period(tasks, every):
    made = tasks(timed("minutes", "6", every=every, customer="Tern"))
    assert [(task.id, task.arrival, task.deadline) for task in made] == [
        ("a@2026-04-28T00:00Z", 0, 599),
        ("a@2026-04-28T10:00Z", 600, 1199),
        ("a@2026-04-28T20:00Z", 1200, 1439),
    ]
    assert {(task.minutes, task.bid, task.customer) for task in made} == {(6, 2, "Tern")}


def test_a_last_period_that_is_too_short_has_no_task(tasks, warned):
    assert len(tasks(timed("minutes", "6", every="daily", deadline="2026-04-29 00:05"))) == 1
    assert "the last period is too short for a task in row 2" in warned[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (one_task(minutes="6"), {}, 'row 2, column "minutes": the row has both'),
        (one_task(minutes="", size_gb=""), {}, 'row 2, column "minutes": the row has neither'),
        (timed("weight", "6"), {}, 'no column "size_gb" or "minutes"'),
        (timed("minutes", "0"), {}, "must be positive"),
        (timed("minutes", "-6"), {}, "must be from 0"),
        (timed("duration", "6"), {}, "has no unit"),
        (timed("duration", "6:00"), {}, "in hours or in minutes"),
        (timed("duration", "6 weeks"), {}, "not a plain number"),
        (timed("duration", "P1M"), {}, "is not a plain number|is not a number"),
        (timed("duration_ms", "6"), {}, 'but "ms"'),
        (timed("Dauer (slots)", "6"), {"column": "Dauer (slots)=minutes"}, 'but "slots"'),
        (timed_workbook(time(6)), {}, "typed as 6:00"),
        (timed("minutes", "6").replace("bid", "Bid (EUR/GB)"), {}, "is per GB, but"),
        (one_task(bid="2 EUR/min"), {}, "is per minute, but"),
        (timed("minutes", "6", currency="EUR/GB"), {}, "is per GB, but"),
        (timed("minutes", "6"), {"reserve_per_minute": None}, "row 2.*--reserve-per-minute"),
        (one_task(stations="North;Soth"), {}, 'unknown station "Soth". Did you mean "South"'),
        (one_task(stations="North Pole"), {}, 'unknown station "North Pole"'),
        (one_task(every="6"), {}, "has no unit"),
        (one_task(every="0h"), {}, "from 1 to"),
        (one_task(every="1 min"), {}, "makes 1,440 periods; the limit for a row is 1,000"),
        (timed("minutes", "6", every="5 min"), {}, "shorter than the minutes"),
        (one_task(id="a" * 250, every="6h"), {}, "too long"),
        (one_task(every="6h") + one_task(every="12h").split()[1], {}, "row 3.*repeats row 2"),
    ],
    ids=range(24),
)
def test_what_cannot_be_sold_is_refused(tasks, content, options, message):
    with pytest.raises(InputError, match=f"tasks.dat.*({message})"):
        tasks(content, **options)


def test_a_pooled_market_sells_no_minutes(build):
    with pytest.raises(
        InputError, match=r'row 2, column "minutes": .* only in a market on antennas'
    ):
        build(timed("minutes", "6"))
    with pytest.raises(InputError, match="--reserve-per-minute is for a market on antennas"):
        build(reserve_per_minute=1)


def test_tasks_may_come_in_several_files(save):
    def build(*contents):
        return build_market(
            tasks=[save(f"tasks{n}", content) for n, content in enumerate(contents)],
            stations=save("stations", DISHES),
            contacts=save(
                "passes", "satellite,station,start,end\nLark,North,2026-04-28,2026-04-29"
            ),
            start="2026-04-28",
            hours=1,
            reserve_per_minute=0,
            warn=print,
        )

    market = build(one_task(currency="NOK"), timed("minutes", "6", id="b"))
    assert ([task.quantity for task in market.tasks], market.currency) == ([1, 6], "NOK")
    with pytest.raises(InputError, match=r'tasks1: repeats the id "a" of .*tasks0'):
        build(one_task(), one_task())
    with pytest.raises(InputError, match=r'tasks1 row 2.*"SEK", but the market is in "NOK"'):
        build(one_task(currency="NOK"), one_task(id="b", currency="SEK"))
