"""Under the `customer` rule, `verify` works every price out from its ladder."""

import pytest

import stargs
from tests.antennas.markets import mixed_market
from tests.audit.tampering import faults_of_edited, loser, top, winner
from tests.markets import random_market
from tests.results.cases import BY_CUSTOMER, cleared, one_slot_each


def rung(customer, step, margin):
    return lambda document: document["customers"][customer]["ladder"].__setitem__(step, margin)


def ladder(customer, change):
    return lambda document: change(document["customers"][customer]["ladder"])


@pytest.mark.parametrize("kind", BY_CUSTOMER)
@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        # Acme's 100 stays above 40 / 32 for 16 levels, and then come one more and 0.
        (ladder(0, list.pop), '"Acme": its ladder has 17 levels, not 18'),
        (ladder(0, lambda margins: margins.append("0")), "has 19 levels, not 18"),
        (rung(0, 0, "149"), "starts at 149, but its winners' margin is 150"),
        (rung(0, 1, "150"), "that its customer's ladder sets"),
        (rung(0, 9, "99.99"), "that its customer's ladder sets"),
        (rung(1, 3, "41"), "between 0 and the margin of all its bids, 40"),
        (rung(1, 3, "-1"), "between 0 and the margin of all its bids, 40"),
        (lambda document: document["customers"].reverse(), "sorted by name"),
        (lambda document: document["customers"].pop(), "each of the market's once"),
        (top(customers=[]), "each of the market's once"),
        (winner(0, unit_price="29.166667"), "that its customer's ladder sets"),
        (winner(0, unit_price="101"), "not between"),
        (winner(0, priced_by="b1"), 'priced_by is null under this price rule, not "b1"'),
        (loser(0, price_to_beat="50"), "no loser has a price_to_beat"),
        (loser(0, reason="too_large"), "the reason is outbid"),
    ],
)
def test_arithmetic_finds_a_changed_ladder_or_price(kind, edit, fault):
    market = stargs.Market.model_validate(one_slot_each(kind))
    assert fault in faults_of_edited(market, [edit], BY_CUSTOMER[kind])


def with_customers(values, seed):
    """Some tasks stay their satellite's, and some bids are huge, tiny or finer than a millionth."""
    odd_bids = ["1000000000", "0.000003", "7.00000051"]
    for number, row in enumerate(values["tasks"]):
        if (number + seed) % 5:
            row["customer"] = "ABC"[number % (1 + seed % 3)]
        if number == seed % 8:
            row["bid"] = odd_bids[seed % 3]
    return values


def assert_honest_settlements_pass(seeds):
    for seed in seeds:
        pooled, on_antennas = random_market(seed, tasks=12, slots=12), mixed_market(seed, tasks=10)
        for values, options in zip((pooled, on_antennas), BY_CUSTOMER.values(), strict=True):
            market, settlement = cleared(with_customers(values, seed), **options)
            assert stargs.verify(market, settlement) == [], seed


def test_honest_settlements_pass():
    assert_honest_settlements_pass(range(12))


@pytest.mark.long
def test_many_more_honest_settlements_pass():
    assert_honest_settlements_pass(range(12, 200))
