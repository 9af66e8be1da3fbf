from decimal import Decimal
from itertools import pairwise

import pytest

from clearing.contracts.money import total
from clearing.errors import InputError
from clearing.results.reserve import SteppedCurve, sample
from stargs.results import reserve_curve
from tests.markets import market, random_market, task
from tests.reference import Auction, exact
from tests.results.cases import cleared

every_placement = pytest.mark.parametrize("placement", ["best-fit", "least-contended"])
every_price_rule = pytest.mark.parametrize("price_rule", ["critical", "published"])


def telling_reserves(*markets):
    """Zero, every bid, a price between each two, and one above them all."""
    bids = sorted({Decimal(0), *(Decimal(str(t["bid"])) for m in markets for t in m["tasks"])})
    return sorted([*bids, *((low + high) / 2 for low, high in pairwise(bids)), bids[-1] + 1])


def afresh(markets, reserve, **rules):
    results = [cleared({**values, "reserve_price": reserve}, **rules)[1] for values in markets]
    return reserve, total(r.revenue for r in results), sum(len(r.winners) for r in results)


@pytest.mark.long
@every_placement
@every_price_rule
def test_the_curve_equals_clearing_afresh_at_each_reserve(placement, price_rule):
    rules = {"placement": placement, "price_rule": price_rule}
    for seed in range(8):
        values = random_market(seed, tasks=16)
        parsed, settlement = cleared(values, **rules)
        whole = reserve_curve(parsed, jobs=1, **rules)
        from_settlement = SteppedCurve([(parsed, settlement)], parsed.reserve_price)
        assert whole.own_revenue == from_settlement.own_revenue == settlement.revenue
        for reserve in telling_reserves(values):
            expected = afresh([values], reserve, **rules)
            assert whole.at(reserve) == expected, seed
            if reserve >= parsed.reserve_price:
                assert from_settlement.at(reserve) == expected, seed


@every_placement
@every_price_rule
def test_the_curve_equals_the_reference(placement, price_rule):
    for seed in range(6):
        values = random_market(seed, tasks=8, slots=6)
        curve = reserve_curve(cleared(values)[0], placement=placement, price_rule=price_rule)
        sizes = {row["id"]: exact(row["size_gb"]) for row in values["tasks"]}
        for reserve in telling_reserves(values):
            auction = Auction({**values, "reserve_price": reserve}, placement)
            price, select = getattr(auction, f"{price_rule}_price"), auction.select_in_one_pass
            revenue = sum(price(name, select) * sizes[name] for name in select(auction.bids))
            assert exact(curve.at(reserve).revenue) == revenue, seed


@every_price_rule
@pytest.mark.long
def test_no_reserve_earns_more_than_the_best_over_several_markets(price_rule):
    for seed in range(0, 12, 3):
        markets = [random_market(seed + offset) for offset in range(3)]
        rounds = [cleared(values, price_rule=price_rule) for values in markets]
        curve = reserve_curve((parsed for parsed, _ in rounds), price_rule=price_rule)
        points = [afresh(markets, r, price_rule=price_rule) for r in telling_reserves(*markets)]
        assert curve.best in points
        assert curve.best.revenue == max(revenue for _, revenue, _ in points)
        assert set(curve.points) <= set(points)
        assert curve.own_revenue == total(settlement.revenue for _, settlement in rounds)


def test_a_published_price_falls_to_the_reserve_once_its_rival_is_out():
    parsed, _ = cleared(market([task("a", 60), task("b", 100)]))
    curve = reserve_curve(parsed, price_rule="published")
    assert [curve.at(reserve).revenue for reserve in (60, 61, 100, 101)] == [100, 61, 100, 0]


def test_of_equal_earners_the_best_serves_the_most():
    parsed, _ = cleared(market([task("a", 50, size_gb=0.5), task("b", 100, size_gb=0.5)]))
    assert reserve_curve(parsed).best == (50, 50, 2)


def test_the_longest_numbers_stay_exact():
    high, low = "9" * 15 + "." + "9" * 30, "9" * 15 + "." + "9" * 29 + "7"
    values = market([task("a", high, size_gb="0." + "7" * 30), task("b", low)], reserve_price=low)
    parsed, settlement = cleared(values)
    points = sample(SteppedCurve([(parsed, settlement)], parsed.reserve_price), 600)
    assert len(points) == 3
    assert points == [afresh([values], point.reserve_price) for point in points]


def test_a_sample_has_round_reserves_and_the_best():
    parsed, _ = cleared(market([task("a", 43.7, size_gb=0.5), task("b", 62.1, size_gb=0.5)]))
    reserves = [str(point.reserve_price) for point in sample(reserve_curve(parsed), 4)]
    assert reserves == ["0", "20", "40", "43.7", "60", "62.1"]


def test_a_market_without_tasks_earns_nothing():
    curve = reserve_curve(cleared(market([], reserve_price=5))[0])
    assert curve.points == sample(curve, 10) == [curve.best] == [(0, 0, 0)]


@pytest.mark.parametrize("reserve", [-1, "cheap", float("nan"), None, "1e999", 49])
def test_a_reserve_off_the_curve_is_refused(reserve):
    curve = SteppedCurve([cleared(market([task("a", 60)], reserve_price=50))], Decimal(50))
    with pytest.raises(InputError, match="reserve"):
        curve.at(reserve)


def test_no_markets_are_refused():
    with pytest.raises(InputError, match="at least one"):
        reserve_curve([])
