"""The MILP against exhaustive search, and its bound."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import pytest

import stargs
from clearing.audit.pooled import check_schedules
from clearing.capacity.pooled import TICKS_PER_SLOT, Supply
from clearing.contracts.market import Market
from stargs.evaluation import generate
from stargs.study.pooled import optimum as milp
from stargs.study.pooled.optimum import solve_milp
from tests.markets import market, random_market, task
from tests.support import outside_data

AMPLE_SECONDS = 600


def options_of(market, task):
    """(station id, work in ticks, usable slots), from the definitions."""
    bandwidth = {station.id: Fraction(station.bandwidth_mbps) for station in market.stations}
    for link in market.links:
        if link.satellite == task.satellite:
            megabits = bandwidth[link.station] * Fraction(link.efficiency) * market.slot_seconds
            work = math.ceil(Fraction(task.size_gb) * 8000 / megabits * TICKS_PER_SLOT)
            visible = {slot for first, last in link.windows for slot in range(first, last + 1)}
            yield link.station, work, visible & set(range(task.arrival, task.deadline + 1))


def best_by_exhaustion(market):
    """Try every assignment. By Hall's theorem, one is feasible if no subset lacks time."""
    supply = {station.id: Supply(station) for station in market.stations}

    def joins(option, taken):
        station = option[0]
        neighbours = [other for other in taken if other[0] == station]
        for size in range(len(neighbours) + 1):
            for others in combinations(neighbours, size):
                _, works, slots = zip(option, *others, strict=True)
                if sum(works) > sum(supply[station].ticks(s, s) for s in set().union(*slots)):
                    return False
        return True

    def best(tasks, taken):
        if not tasks:
            return 0
        (value, options), *rest = tasks
        with_it = (value + best(rest, [*taken, each]) for each in options if joins(each, taken))
        return max([best(rest, taken), *with_it])

    bidders = [task for task in market.tasks if task.bid >= market.reserve_price]
    return best([(t.bid * t.size_gb, list(options_of(market, t))) for t in bidders], [])


def solved(document, seconds=AMPLE_SECONDS):
    market = Market.model_validate(document)
    result = solve_milp(market, seconds)
    assert list(check_schedules(market, result.plan)) == []
    return result


@pytest.mark.long
@pytest.mark.parametrize("seed", range(80))
def test_agrees_with_exhaustive_search_and_every_bound_holds(seed, monkeypatch):
    document = random_market(seed, tasks=9, slots=6)
    best = best_by_exhaustion(Market.model_validate(document))
    result = solved(document)
    assert result.bid_value == result.bound == best

    out_of_time = solved(document, seconds=1e-9)
    assert out_of_time.bid_value == 0 <= best <= out_of_time.bound

    monkeypatch.setattr(milp, "MAX_ARCS", 0)
    unsolved = solved(document)
    assert unsolved.bid_value == 0 <= best <= unsolved.bound <= out_of_time.bound
    assert unsolved.too_large == (best > 0)


def test_bound_without_the_solver_knows_that_time_is_scarce(monkeypatch):
    monkeypatch.setattr(milp, "MAX_ARCS", 0)
    result = solved(market([task(f"t{bid}", bid) for bid in range(1, 101)]))
    assert 100 <= result.bound < 101


def test_a_set_one_tick_too_large_is_replaced_by_the_true_best():
    # Within the solver's tolerance a and b share the slot, for 100. Exactly, c alone is best.
    tasks = [
        task("a", 100, size_gb="0.5"),
        task("b", 100, size_gb="0.5000000000001"),
        task("c", 90),
    ]
    result = solved(market(tasks))
    assert [task_id for task_id, _, _ in result.plan] == ["c"]
    assert result.bid_value == 90 <= result.bound < 90.001


def test_finds_a_schedule_that_edf_misses():
    # EDF serves a first, for its earlier deadline, and so takes b's only slot.
    links = [
        {"satellite": "s", "station": "g", "windows": [[0, 1]]},
        {"satellite": "r", "station": "g", "windows": [[0, 0]]},
    ]
    tasks = [task("a", 60, deadline=1), task("b", 50, satellite="r", deadline=2)]
    document = market(tasks, links=links, slots=3)
    assert stargs.clear(Market.model_validate(document)).bid_value == 60
    assert solved(document).bid_value == 110


@pytest.mark.parametrize("unit", ["1e-20", "1e12", "0"])
def test_the_size_of_the_bids_does_not_matter(unit):
    unit = Decimal(unit)
    halves = [task(name, 9 * unit, size_gb=0.5) for name in "bc"]
    result = solved(market([task("a", 10 * unit, size_gb=0.6), *halves]))
    assert result.bid_value == 9 * unit <= result.bound <= Decimal("9.00001") * unit


def test_the_bound_counts_a_task_too_small_for_the_solver_to_see():
    tasks = [task("a", 10**9, size_gb=0.6), task("b", 1, size_gb=0.6), task("c", 1, size_gb="1e-9")]
    assert solved(market(tasks)).bound >= Decimal("600000000.000000001")


@pytest.mark.long
def test_comes_within_a_thousandth_of_the_known_optimum():
    market = stargs.read_market(outside_data("markets/planet-aws-900.json"))
    result = solve_milp(market, AMPLE_SECONDS)
    assert list(check_schedules(market, result.plan)) == []
    assert float(result.bid_value) == pytest.approx(401_340, rel=1e-3)
    assert 401_339 <= result.bound <= result.bid_value * Decimal("1.001")


def test_an_interruption_stops_the_solver():
    def interrupt(phase, done, total):
        raise KeyboardInterrupt

    crowded = generate(tasks=1500, size_gb=(2, 9))  # far too hard to finish
    with pytest.raises(KeyboardInterrupt):
        solve_milp(crowded, AMPLE_SECONDS, interrupt)
