"""What a selection by search promises."""

import json
import random
from itertools import permutations

import numpy as np
import pytest

import stargs
from clearing.audit.plan import check_plan
from clearing.engine.antennas.book import in_order
from clearing.engine.kernel import KERNELS
from clearing.engine.search import selection as search
from clearing.engine.search.layers import draft_of, layers_of
from clearing.engine.search.offers import CROWDED_PIECES
from clearing.engine.search.problem import problem_of
from tests.antennas.ground import plan_of, spare_bytes, used_slots
from tests.antennas.markets import link, market, minutes_task, station, task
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


def test_it_nearly_always_finds_the_best_plan_of_a_few_runs_on_one_antenna():
    def value_in_order(tasks):
        free = value = 0
        for row in tasks:
            slots = row["minutes"] * 3 // 4
            if (end := max(free, row["arrival"]) + slots) <= row["deadline"] + 1:
                free, value = end + 1, value + (row["bid"] - 50) * row["minutes"] * 10_000
        return value

    found = 0
    for seed in range(30):
        rng, tasks = random.Random(seed), []
        for name in "abcdef":
            arrival, minutes, bid = rng.randrange(12), 4 * rng.randint(1, 3), rng.randint(51, 99)
            tasks.append(minutes_task(name, name, arrival, arrival + 11, minutes, bid))
        links = [link(name, [0, 23]) for name in "abcdef"]
        document = market(tasks, links, [station(setup=1)], slots=24, reserve_per_minute=0)
        found += Searched(document, 5).value == max(map(value_in_order, permutations(tasks)))
    assert found >= 29


def test_a_crowded_contact_is_cut_into_several_that_still_make_one():
    tasks = [task(f"t{n:03}", "s", n // 8, 39, 0.3, 60) for n in range(100)]
    searched = Searched(market(tasks, [link("s", [0, 39])], [station(min_contact=2)], 40), 0)
    order, layers = searched.selection.order, searched.selection.layers
    book = in_order(searched.book, order)
    problem = problem_of(book, searched.values[order])
    draft = draft_of(book, problem, layers)
    assert 1 < draft.contacts["pieces"].max() <= 2 * CROWDED_PIECES
    contacts, _ = searched.plan()
    layers = layers_of(problem, draft, np.arange(100, dtype=np.int32))
    searched.selection = searched.selection._replace(layers=layers)
    assert searched.plan()[0] == contacts
    assert check_plan(searched.market, *searched.plan()) == []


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


def test_warming_up_ahead_compiles_the_very_kernels_that_a_selection_runs():
    search.warm_up_own()
    Searched(seeded_market(1), 1)
    own = [kernel for kernel in KERNELS if kernel.__module__.startswith("clearing.engine.search")]
    called = [kernel for kernel in own if not kernel.targetoptions.get("no_cpython_wrapper")]
    assert {len(kernel.overloads) for kernel in called} == {1}


def test_pauses_change_nothing(quarter_day, monkeypatch):
    searched = Searched(quarter_day, 4)
    monkeypatch.setattr(search, "_WORK_BETWEEN_PAUSES", search.WORK_IN_EFFORT)
    assert Searched(quarter_day, 4).plan() == searched.plan()
