"""The comparison on antennas: the orders, and the bound against exhaustive search."""

import json
import random
from collections import ChainMap
from functools import cache
from itertools import combinations, groupby, product

import pytest

import stargs
from clearing.errors import ClearingError, InputError
from stargs.study.antennas import bound, orders
from stargs.study.antennas.bound import find_bound
from tests.markets import task
from tests.support import call_stargs

AMPLE_SECONDS = 600
SLOTS = 5


def station(name="g", **fields):
    """Each antenna carries 1 GB in a slot."""
    return {"id": name, "bandwidth_mbps": 100, "antennas": 1, **fields}


def link(satellite, station="g", window=(0, SLOTS - 1), **fields):
    return {"satellite": satellite, "station": station, "windows": [window], **fields}


def market(tasks, stations=None, links=None, **fields):
    return stargs.Market(
        format="stargs.market/2",
        slot_seconds=80,
        slots=SLOTS,
        stations=stations or [station()],
        links=[link("s"), link("r")] if links is None else links,
        tasks=tasks,
        **fields,
    )


def random_market(seed):
    rng = random.Random(seed)

    def run():
        return sorted(rng.choices(range(SLOTS), k=2))

    def random_station(name, antennas):
        slot = rng.randrange(SLOTS)
        booking = {"first_slot": slot, "last_slot": slot, "antenna": rng.choice([None, antennas])}
        return station(
            name,
            antennas=antennas,
            setup_seconds=rng.choice([0, 1, 80, 160]),
            min_contact_seconds=rng.choice([0, 160]),
            booked=[booking | {"satellite": rng.choice([None, "s"])}] * (rng.random() < 0.3),
        )

    stations = list(map(random_station, "gh", rng.choice([[1], [2], [1, 1]])))
    links = [
        link(satellite, row["id"], rng.choice([run(), (0, SLOTS - 1)]), profile=[[*run(), 0.5]])
        for satellite, row in product("sr", stations)
    ]
    tasks = [
        task(name, rng.randint(1, 9), satellite=satellite, size_gb=rng.choice([0.5, 1, 2]))
        | dict(zip(("arrival", "deadline"), run(), strict=True))
        for name, satellite in zip("abcde", "sssrr", strict=True)
    ]
    return market(tasks, stations, links, reserve_price=2)


def timelines(market, station, antenna):
    """Each valid use of one antenna, as {(satellite, slot): GB}."""
    setup, least = (-(-s // 80) for s in (station.setup_seconds, station.min_contact_seconds))
    gb = {
        (link.satellite, slot): 0.5 if link.profile[0][0] <= slot <= link.profile[0][1] else 1
        for link in market.links
        if link.station == station.id
        for slot in range(link.windows[0][0], link.windows[0][1] + 1)
    }
    booked = [(None, b.first_slot) for b in station.booked if b.antenna in (None, antenna)]
    for line in product([None, *"sr"], repeat=SLOTS):
        tracked = [(satellite, slot) for slot, satellite in enumerate(line) if satellite]
        if (
            all(each in gb for each in tracked)
            and all(len(list(run)) >= least for satellite, run in groupby(line) if satellite)
            and all(
                one == other or abs(slot - other_slot) > setup
                for (one, slot), (other, other_slot) in combinations(tracked + booked, 2)
            )
        ):
            yield {each: gb[each] for each in tracked}


def best_by_exhaustion(market):
    def fit(tasks, gb):
        """By Hall's theorem, if no stretch of a satellite's time is asked for more than it has."""
        return all(
            sum(t.size_gb for t in tasks if first <= t.arrival and t.deadline <= last)
            <= sum(gb[first : last + 1])
            for first in range(SLOTS)
            for last in range(first, SLOTS)
        )

    @cache
    def best_value(satellite, gb):
        bidders = [t for t in market.tasks if t.satellite == satellite and t.bid >= 2]
        subsets = (tasks for size in range(4) for tasks in combinations(bidders, size))
        return max(sum(t.bid * t.size_gb for t in tasks) for tasks in subsets if fit(tasks, gb))

    busy = {(b.satellite, b.first_slot) for s in market.stations for b in s.booked}
    antennas = [timelines(market, s, n + 1) for s in market.stations for n in range(s.antennas)]
    best = 0
    for lines in product(*antennas):
        plan = ChainMap(*lines)
        if len(plan) == sum(map(len, lines)) and busy.isdisjoint(plan):
            carried = {name: tuple(plan.get((name, n), 0) for n in range(SLOTS)) for name in "sr"}
            best = max(best, sum(map(best_value, carried, carried.values())))
    return best


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_no_valid_plan_beats_the_bound_and_no_method_the_best_plan(seed):
    market = random_market(seed)
    comparison = stargs.compare(market, time_limit=AMPLE_SECONDS)
    assert comparison.bound.status == "solved"
    best_method = max(outcome.bid_value for outcome in comparison.methods.values())
    best = best_by_exhaustion(market)
    assert best_method <= best <= comparison.bound.bid_value
    assert best <= find_bound(market, time_limit_seconds=1e-9)[0]


BOOKING = {"first_slot": 0, "last_slot": 1}


@pytest.mark.parametrize(
    ("stations", "links", "gb_sold"),
    [
        ([station()], None, 5),
        ([station(antennas=2)], None, 10),
        ([station(antennas=2), station("h")], [link("s"), link("s", "h")], 5),
        ([station()], [link("s", efficiency=2, profile=[[0, 1, 0.25]])], 7),
        ([station(setup_seconds=1)], [link("s", window=(0, 0)), link("r", window=(1, 1))], 1),
        ([station(setup_seconds=80, booked=[BOOKING])], None, 2),
        ([station(antennas=2, booked=[BOOKING | {"antenna": 2}])], None, 8),
        ([station(), station("h", booked=[BOOKING | {"satellite": "s"}])], [link("s")], 3),
        ([station()], [], 0),
    ],
)
def test_the_bound_knows_each_limit(stations, links, gb_sold):
    tasks = [task(f"{s}{n}", 1, satellite=s, deadline=9) for s in "sr" for n in range(9)]
    assert find_bound(market(tasks, stations, links), AMPLE_SECONDS) == (gb_sold, "solved")


def test_the_bound_leaves_out_what_cannot_win_and_needs_no_solver_when_too_large(monkeypatch):
    tasks = [task("fits", 5), task("too-large", 5, size_gb=1.5), task("cheap", 1, deadline=4)]
    assert find_bound(market(tasks, reserve_price=2), AMPLE_SECONDS) == (5, "solved")
    monkeypatch.setattr(bound, "MAX_VARIABLES", 0)
    assert find_bound(market(tasks, reserve_price=2), AMPLE_SECONDS) == (12.5, "too_large")


# Only one of these can have the antenna, since it takes so long to turn.
RIVALS = market(
    [
        task("below-reserve", 1),
        task("early", 10, satellite="r", deadline=1),
        task("dear-but-slow", 30, satellite="slow", arrival=1, deadline=4),
        task("quick", 29, arrival=2, deadline=2, size_gb=0.9),
    ],
    [station(setup_seconds=400)],
    [link("s"), link("r"), link("slow", efficiency=0.25)],
    reserve_price=2,
)


@pytest.mark.parametrize("prices", [True, False])
def test_each_method_takes_the_tasks_in_its_own_order(prices):
    methods = stargs.compare(RIVALS, skip="lp-bound", prices=prices).methods
    values = {name: float(outcome.bid_value) for name, outcome in methods.items()}
    assert values == {"star-gs": 26.1, "first-come": 10, "by-bid": 30}
    assert methods["star-gs"].revenue == (stargs.clear(RIVALS).revenue if prices else None)


def test_a_plan_that_fails_the_audit_is_never_reported(monkeypatch):
    serve = orders.serve_in_order
    monkeypatch.setattr(orders, "serve_in_order", lambda *given: ([], serve(*given)[1]))
    with pytest.raises(ClearingError, match="the plan of first-come fails the audit"):
        stargs.compare(RIVALS)


def test_a_method_of_the_other_kind_of_market_is_refused():
    with pytest.raises(InputError, match="star-gs, first-come, by-bid, lp-bound"):
        stargs.compare(RIVALS, skip=["tsn-milp"])


def test_the_command_prints_the_bound_and_writes_it(tmp_path):
    stargs.write(RIVALS, tmp_path / "market.json")
    assert call_stargs("compare", "market.json", "-o", "out.csv", cwd=tmp_path).returncode == 2
    result = call_stargs("compare", "market.json", "-o", "out.json", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "Wrote the comparison to out.json\n")
    written = json.loads((tmp_path / "out.json").read_text())
    value = float(written["bound"]["bid_value"])
    assert (written["format"], written["bound"]["status"]) == ("stargs.comparison/2", "solved")
    assert written["methods"]["by-bid"]["share_of_bound"] == pytest.approx(30 / value)
    assert f"The bound is {value:.2f}" in result.stdout


def test_minutes_count_in_the_bound_and_share_no_slot_with_data():
    """Five slots: four held for minutes and one for 1 GB are the best."""
    lifetime = {"satellite": "s", "arrival": 0, "deadline": SLOTS - 1}
    tasks = [
        {"id": "command", "minutes": 5, "bid": 8, **lifetime},
        {"id": "cheap", "minutes": 1, "bid": 1, **lifetime},
        *({"id": f"data-{n}", "size_gb": 1, "bid": 9, **lifetime} for n in range(3)),
    ]
    value, status = find_bound(market(tasks, reserve_per_minute=2), AMPLE_SECONDS)
    assert (value, status) == (49, "solved")


@pytest.mark.parametrize("prices", [False, True])
def test_the_auction_is_compared_under_the_rule_that_is_asked_for(prices):
    shape = {"tasks": 40, "planes": 2, "satellites_per_plane": 2, "stations": 1, "customers": 2}
    fleets = stargs.generate(preset="antennas-900", minutes_share=0.3, named_share=0.3, **shape)
    rule = {"price_rule": "customer", "effort": 1}
    comparison, settlement = (
        stargs.compare(fleets, prices=prices, **rule),
        stargs.clear(fleets, **rule),
    )
    auction = comparison.methods["star-gs"]
    assert auction.bid_value == settlement.bid_value <= comparison.bound.bid_value
    assert auction.revenue == (settlement.revenue if prices else None)
    assert comparison.model_dump()["price_rule"] == "customer"
