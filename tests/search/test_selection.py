"""What a selection by search promises."""

import json
import random

import numpy as np
import pytest

import stargs
from clearing.audit.plan import check_plan
from clearing.engine.search import selection as search
from tests.antennas.ground import plan_of, spare_bytes, used_slots
from tests.antennas.markets import link, market, task
from tests.antennas.reference import Auction, Schedule
from tests.search.plans import Searched, seeded_market


def finished_schedule(document, contacts=(), winners=()):
    """As the slow reference has it."""
    auction = Auction({**document, "tasks": []})
    transfers = [row for winner in winners for row in winner["transfers"]]
    spare = spare_bytes(auction.ground, contacts, transfers)
    return Schedule(auction, plan_of(contacts), spare, used_slots(contacts, transfers))


@pytest.mark.parametrize(
    "seeds", [range(48), pytest.param(range(48, 600), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_the_plan_is_valid_no_loser_fits_it_and_it_often_beats_the_start(seeds):
    improved = 0
    for seed in seeds:
        document = seeded_market(seed)
        start, searched = Searched(document, 0), Searched(document, 1)
        contacts, winners = searched.plan()
        if "reserve_per_minute" not in document:
            assert check_plan(searched.market, contacts, winners) == []
        assert (searched.values[searched.selection.winners] >= 0).all()
        finished = finished_schedule(document, contacts, winners)
        losers = np.setdiff1d(np.flatnonzero(searched.values >= 0), searched.selection.winners)
        assert not any(finished.fits(searched.tasks[loser]) for loser in losers)
        assert searched.value >= start.value
        improved += searched.value > start.value
    assert improved > len(seeds) / 3


def test_the_order_of_rows_and_the_customers_change_nothing():
    for seed in range(8):
        document, rng = seeded_market(seed), random.Random(seed)
        tasks = [{**row, "customer": rng.choice("abc")} for row in document["tasks"]]
        rows = {"tasks": tasks, "links": document["links"], "stations": document["stations"]}
        shuffled = {name: rng.sample(each, len(each)) for name, each in rows.items()}
        assert Searched(document | shuffled, 1).plan() == Searched(document, 1).plan()


def test_effort_0_takes_tasks_by_value_per_antenna_time_and_more_finds_a_better_pair():
    tasks = [task("a", "s", 0, 3, 3, 61), task("b", "s", 0, 3, 2, 60), task("c", "s", 0, 3, 2, 60)]
    document = market(tasks, [link("s", [0, 3])])
    assert Searched(document, 0).selection.winners.tolist() == [0]
    assert Searched(document, 1).selection.winners.tolist() == [1, 2]


def test_a_task_of_no_value_is_served_and_one_of_negative_value_is_not():
    tasks = [task("a", "s", 0, 3, 1, 49), task("b", "s", 0, 3, 1, 50), task("c", "s", 0, 3, 4, 50)]
    for effort in (0, 1):
        searched = Searched(market(tasks, [link("s", [0, 3])]), effort)
        assert searched.selection.winners.tolist() == [1]


@pytest.mark.parametrize("tasks", [[], [task("a", "unlinked", 0, 3, 1, 60)]])
def test_a_market_with_nothing_to_place(tasks):
    assert Searched(market(tasks, []), 1).plan() == ([], [])


def test_which_tasks_fit_alone():
    for seed in range(4):
        searched = Searched(document := seeded_market(seed), 0)
        could = search.fit_alone(searched.book, np.arange(len(searched.tasks), dtype=np.int32))
        assert could.tolist() == list(map(finished_schedule(document).fits, searched.tasks))


@pytest.fixture(scope="module")
def quarter_day():
    generated = stargs.generate(preset="antennas-900", slots=360, tasks=300, customers=4)
    document = json.loads(generated.model_dump_json(exclude_none=True))
    return document | {"tasks": [row | {"bid": float(row["bid"])} for row in document["tasks"]]}


def test_the_scale_of_the_values_hardly_matters(quarter_day):
    plain = Searched(quarter_day, 20)
    assert plain.value > 1.07 * Searched(quarter_day, 0).value
    assert Searched(quarter_day, 20, lambda task: 2**30).plan() == plain.plan()
    assert Searched(quarter_day, 20, lambda task: 7).value / 7 == pytest.approx(plain.value, 0.02)


def test_huge_values_do_not_spoil_the_search_for_the_others(quarter_day):
    """Two copies of a market share nothing, and one has a billion times the values."""
    document = dict(quarter_day)
    renamed = {"stations": ["id"], "links": ["satellite", "station"], "tasks": ["id", "satellite"]}
    for name, fields in renamed.items():
        copies = [row | {field: f"huge {row[field]}" for field in fields} for row in document[name]]
        document[name] = document[name] + copies
    both = Searched(document, 60, lambda task: 10**9 if "huge" in task["id"] else 1)
    won, alone = both.values[both.selection.winners], Searched(quarter_day, 20).value
    assert won[won < 10**9].sum() > 0.98 * alone
    assert won[won >= 10**9].sum() // 10**9 > 0.98 * alone


def test_pauses_change_nothing(quarter_day, monkeypatch):
    searched = Searched(quarter_day, 4)
    monkeypatch.setattr(search, "_WORK_BETWEEN_PAUSES", search.WORK_IN_EFFORT)
    assert Searched(quarter_day, 4).plan() == searched.plan()
    assert list(search.select_in_steps(searched.book, searched.values, 4)) == [0, 0, 1, 2, 3, 4]
