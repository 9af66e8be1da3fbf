"""The `customer` price rule, against its definition and against the payments that it stands for."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, pairwise
from math import floor
from random import Random
from statistics import median

import numpy as np
import pytest

import stargs
from clearing.contracts.choices import Rules
from clearing.contracts.limits import MAX_CUSTOMERS
from clearing.documents.writing import to_json
from clearing.engine import margins, pipeline
from clearing.engine.arrays import NONE
from clearing.engine.ladders import SelectedByMargin
from clearing.engine.loading import load_model
from clearing.engine.pooled.selection import Selection, place_in_order
from tests.markets import random_market

RESERVE = 10


def with_customers(document, seed, names=("ada", "bo", "cy", None)):
    rng = Random(seed)
    tasks = [task | {"customer": rng.choice(names)} for task in document["tasks"]]
    return document | {"tasks": tasks}


def pooled(seed):
    return with_customers(random_market(seed, tasks=24, slots=12, stations=2, satellites=3), seed)


def on_antennas(seed):
    shape = {"tasks": 40, "planes": 2, "satellites_per_plane": 2, "stations": 1}
    market = stargs.generate(preset="antennas-900", minutes_share=0.3, seed=seed, **shape)
    return with_customers(market.model_dump(mode="json"), seed)


def one_queue(seed, customers):
    """Every task wants the same ten slots, each of which carries 1 GB."""
    rng, lifetime = Random(seed), {"satellite": "s", "arrival": 0, "deadline": 9}
    return {
        "format": "stargs.market/1",
        "slot_seconds": 80,
        "slots": 10,
        "reserve_price": RESERVE,
        "stations": [{"id": "g", "bandwidth_mbps": 100}],
        "links": [{"satellite": "s", "station": "g", "windows": [[0, 9]]}],
        "tasks": [
            {"id": f"t{n}", "size_gb": rng.randint(1, 5), "bid": bid, "customer": name, **lifetime}
            for n, (name, bid) in enumerate(
                zip(customers, rng.sample(range(20, 110), len(customers)), strict=True)
            )
        ],
    }


def clear(document, **choices):
    return stargs.clear(stargs.Market.model_validate(document), price_rule="customer", **choices)


def down(number):
    return Fraction(floor(number * 10**6), 10**6)


def by_definition(document, placement):
    """Each ladder and each price, in plain fractions, from clearings of whole lowered markets."""
    market = stargs.Market.model_validate(document)
    reserve = Fraction(market.reserve_price)
    over = {task.id: Fraction(task.bid) - reserve for task in market.tasks}

    def winners(own, level):
        def lowered(task):
            bid = reserve + down(level * over[task.id])
            return task.model_copy(update={"bid": Decimal(bid.numerator) / bid.denominator})

        tasks = [lowered(task) if task in own and level < 1 else task for task in market.tasks]
        fresh = stargs.Market.model_validate({**dict(market), "tasks": tasks})
        won = {row.task for row in stargs.clear(fresh, placement=placement, jobs=1).winners}
        return [task for task in own if task.id in won]

    ladders, prices = {}, {}
    for name in {task.customer or task.satellite for task in market.tasks}:
        is_own = {task.id: (task.customer or task.satellite) == name for task in market.tasks}
        own = [task for task in market.tasks if is_own[task.id] and over[task.id] >= 0]
        others = [margin for task, margin in over.items() if not is_own[task] and margin > 0]
        best, levels = max((over[task.id] for task in own), default=0), [Fraction(1)]
        while others and down(levels[-1] * best) > median(others) / 32:
            levels.append(levels[-1] * 3 / 4)
        won = {
            level: sum(over[task.id] * Fraction(task.size_gb) for task in winners(own, level))
            for level in (*levels, 0)
        }
        premium = sum((a + b) / 2 * (won[a] - won[b]) for a, b in pairwise(won))
        share = min(max(premium, 0), won[1]) / won[1] if others and won[1] else 0
        ladders[name] = list(won.values())
        for task in winners(own, 1):
            prices[task.id] = max(down(reserve + share * over[task.id]), reserve)
    return ladders, prices


@pytest.mark.parametrize("placement", ["best-fit", "least-contended"])
@pytest.mark.parametrize("seed", range(4))
def test_ladders_and_prices_follow_the_definition(seed, placement):
    settlement = clear(pooled(seed), placement=placement)
    ladders, prices = by_definition(pooled(seed), placement)
    assert {row.customer: list(row.ladder) for row in settlement.customers} == ladders
    assert {row.task: row.unit_price for row in settlement.winners} == prices
    assert {row.priced_by for row in settlement.winners} == {None}
    assert {row.price_to_beat for row in settlement.losers} == {None}


@pytest.fixture
def fine_steps(monkeypatch):
    monkeypatch.setattr(margins, "_STEP", Fraction(49, 50))
    monkeypatch.setattr(margins, "_FAR_BEHIND", 200)


@pytest.mark.parametrize("seed", range(3))
def test_with_the_best_selection_and_fine_steps_a_customer_pays_as_under_vcg(seed, fine_steps):
    market, model = stargs.Market.model_validate(one_queue(seed, "aabbbcc")), load_model("best-fit")
    book = model.compile(market, Rules())
    tasks = [market.tasks[row] for row in book.task_row]
    fitting = [
        list(subset)
        for count in range(len(tasks) + 1)
        for subset in combinations(range(len(tasks)), count)
        if sum(tasks[position].size_gb for position in subset) <= 10
    ]

    def select_best(book, bids, _):
        worth = (bids.excess * bids.quantity).tolist()
        best = np.array(max(fitting, key=lambda subset: sum(worth[p] for p in subset)), np.int32)
        chosen = np.full(len(tasks), NONE, np.int32)
        chosen[best] = place_in_order(book, best)
        return Selection(chosen)

    def margin(some, without):
        return sum((t.bid - RESERVE) * t.size_gb for t in some if t.customer != without)

    selected = SelectedByMargin.of(replace(model.by_margin, select=select_best), market, book, None)
    findings = pipeline.price_on_threads(selected, "replay")
    paid = {
        row.task: row.payment
        for row in selected.settle(market, findings, Rules(price="customer")).winners
    }
    won, harms = [task for task in tasks if task.id in paid], []
    for name in "abc":
        own = [task for task in won if task.customer == name]
        harm = max(margin([tasks[p] for p in subset], name) for subset in fitting)
        harms.append(harm - margin(won, name))
        premium = sum(paid[task.id] - RESERVE * task.size_gb for task in own)
        assert abs(premium - harms[-1]) <= margin(own, None) / 50
    assert max(harms) > 0


@pytest.mark.parametrize("seed", range(3))
def test_with_one_task_each_and_fine_steps_the_prices_are_the_critical_ones(seed, fine_steps):
    document = one_queue(seed, "abcdef")
    critical = stargs.clear(stargs.Market.model_validate(document)).winners
    assert any(row.priced_by for row in critical)
    for mine, theirs in zip(clear(document, jobs=1).winners, critical, strict=True):
        assert mine.task == theirs.task
        assert abs(mine.unit_price - theirs.unit_price) <= (theirs.unit_price - RESERVE) / 50


def test_a_huge_bid_makes_a_longer_ladder_and_not_a_lower_price():
    document = one_queue(1, "ab")
    for task, bid in zip(document["tasks"], (90, 50), strict=True):
        task |= {"size_gb": 10, "bid": bid}
    modest = clear(document)
    document["tasks"][0]["bid"] = 10**9
    huge = clear(document)
    assert [len(each.customers[0].ladder) for each in (modest, huge)] == [17, 74]
    assert all(45 < each.winners[0].unit_price < 57 for each in (modest, huge))


def test_a_customer_without_competitors_pays_the_reserve():
    settlement = clear(one_queue(2, "aaaaaa"))
    assert settlement.losers
    assert {row.unit_price for row in settlement.winners} == {RESERVE}
    assert len(settlement.customers[0].ladder) == 2


def test_a_market_without_tasks_has_no_customers():
    settlement = clear(one_queue(0, ""))
    assert (settlement.customers, settlement.revenue) == ((), 0)


def test_too_many_customers_are_refused():
    document = one_queue(0, "a")
    (task,) = document["tasks"]
    document["tasks"] = [task | {"id": f"t{n}", "customer": f"c{n}"} for n in range(1001)]
    with pytest.raises(stargs.InputError, match=f"at most {MAX_CUSTOMERS:,} customers"):
        clear(document)


@pytest.mark.parametrize("kind", [pooled, on_antennas])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_rows_and_the_threads_change_no_byte_and_names_change_no_plan(seed, kind):
    document, rng = kind(seed), Random(seed)
    settlement = clear(document, jobs=1)
    lists = {name: document[name] for name in ("tasks", "links", "stations")}
    shuffled = document | {name: rng.sample(rows, len(rows)) for name, rows in lists.items()}
    assert to_json(clear(shuffled, jobs=3)) == to_json(settlement)

    renamed = {"ada": "zed", "bo": "al", "cy": "Bo", None: None}
    tasks = [task | {"customer": renamed[task["customer"]]} for task in document["tasks"]]
    assert clear(document | {"tasks": tasks}).winners == settlement.winners
