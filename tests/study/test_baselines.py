"""Each baseline follows its rule, and every plan is feasible."""

import random

import pytest

import stargs
from clearing.audit.pooled import check_schedules
from clearing.contracts.market import Market
from stargs.study.comparison import PLANNERS
from tests.markets import market, random_market, task

TWO_STATIONS = [{"id": name, "bandwidth_mbps": 100} for name in "gh"]  # 1 GB a slot


def link(station, *windows, satellite="s", **fields):
    return {"satellite": satellite, "station": station, "windows": windows, **fields}


def served(method, document):
    """Task id -> station id."""
    market = Market.model_validate(document)
    plan = PLANNERS[method](market)
    assert list(check_schedules(market, plan)) == []
    return {task_id: station for task_id, station, _ in plan}


def test_edf_admits_by_deadline_and_hbf_by_bid():
    document = market([task("dear", 99, deadline=5), task("urgent", 1)])
    assert served("edf", document) == served("edf-blind", document) == {"urgent": "g"}
    assert served("hbf-na", document) == served("hbf-na-blind", document) == {"dear": "g"}


@pytest.mark.parametrize("method", ["edf", "cr-throughput"])
def test_only_the_blind_reading_spends_time_on_a_task_that_cannot_finish(method):
    document = market([task("a", 1, size_gb=2), task("b", 1, size_gb=0.5, deadline=1)])
    assert served(method, document) == {"b": "g"}
    assert served(f"{method}-blind", document) == {}


def test_hbf_na_takes_the_first_fit_and_its_blind_reading_the_first_contact():
    stations = [{"id": "g", "bandwidth_mbps": 150}, {"id": "h", "bandwidth_mbps": 100}]
    links = [link("h", [0, 0]), link("g", [0, 0])]
    document = market([task("a", 2), task("b", 1)], stations=stations, links=links)
    assert served("star-gs", document) == {"a": "h", "b": "g"}
    assert served("hbf-na", document) == {"a": "g", "b": "h"}
    assert served("hbf-na-blind", document) == {"a": "g"}


def test_sc_bv_uses_only_the_station_seen_for_longest():
    links = [link("g", [0, 0], [0, 0], [0, 0]), link("h", [1, 2])]  # a repeat adds no time
    tasks = [task("early", 9), task("late", 1, deadline=2)]
    document = market(tasks, stations=TWO_STATIONS, links=links, slots=3)
    assert served("sc-bv", document) == {"late": "h"}


@pytest.mark.parametrize("method", ["cr-throughput", "cr-throughput-blind"])
def test_cr_throughput_prefers_the_faster_link(method):
    links = [link("g", [0, 0]), link("g", [0, 0], satellite="fast", efficiency=2)]
    tasks = [task("a", 9), task("b", 1, satellite="fast", size_gb=2)]
    assert served(method, market(tasks, links=links)) == {"b": "g"}


def test_blind_cr_throughput_leaves_a_remainder_for_a_fuller_slot():
    tasks = [task("a", 1, size_gb=1.5, deadline=1), task("b", 1, arrival=1, deadline=1)]
    document = market(tasks, links=[link("g", [0, 1])], slots=2)
    assert served("cr-throughput", document) == {"a": "g"}
    assert served("cr-throughput-blind", document) == {"b": "g"}


@pytest.mark.parametrize("method", ["edf-blind", "cr-throughput-blind"])
def test_a_task_that_a_station_gives_up_starts_afresh_on_another(method):
    def document(last_slot):
        links = [link("g", [0, 0]), link("h", [1, last_slot])]
        tasks = [task("a", 1, size_gb=2, deadline=2)]
        return market(tasks, stations=TWO_STATIONS, links=links, slots=3)

    assert served(method, document(last_slot=1)) == {}
    assert served(method, document(last_slot=2)) == {"a": "h"}


@pytest.mark.parametrize("method", PLANNERS)
@pytest.mark.parametrize(("booked_mbps", "winners"), [(50, 2), (51, 1), (100, 0)])
def test_sells_all_that_is_not_booked_and_no_more(method, booked_mbps, winners):
    booking = {"first_slot": 0, "last_slot": 0, "bandwidth_mbps": booked_mbps}
    stations = [{"id": "g", "bandwidth_mbps": 100, "booked": [booking]}]
    tasks = [task(name, 1, size_gb=0.25) for name in "abc"]
    assert len(served(method, market(tasks, stations=stations))) == winners


@pytest.mark.long
@pytest.mark.parametrize("method", PLANNERS)
def test_plans_are_feasible_meet_the_reserve_and_ignore_the_order_of_rows(method):
    for seed in range(30):
        document = random_market(seed, tasks=40, slots=24, booked=seed % 2 == 0)
        result = served(method, document)
        bids = {row["id"]: row["bid"] for row in document["tasks"]}
        assert all(bids[task_id] >= document["reserve_price"] for task_id in result)
        for rows in ("stations", "links", "tasks"):
            random.Random(seed).shuffle(document[rows])
        assert served(method, document) == result


@pytest.mark.parametrize("method", ["edf", "edf-blind", "cr-throughput", "cr-throughput-blind"])
def test_methods_that_ignore_bids_do(method):
    for seed in range(10):
        document = random_market(seed, tasks=40) | {"reserve_price": 0}
        turned = [row | {"bid": 200 - round(row["bid"])} for row in document["tasks"]]
        assert served(method, document | {"tasks": turned}) == served(method, document)


@pytest.mark.parametrize(
    ("method", "placement"),
    [("star-gs", "best-fit"), ("star-gs-least-contended", "least-contended")],
)
def test_the_auction_without_prices_has_the_winners_of_a_settlement(method, placement):
    for seed in range(10):
        document = random_market(seed, tasks=40)
        settlement = stargs.clear(Market.model_validate(document), placement=placement)
        assert served(method, document) == {w.task: w.station for w in settlement.winners}
