"""What a customer is told under the `customer` rule."""

from decimal import Decimal

import pytest

import stargs
from clearing.results.brief import in_brief, share_in_brief
from clearing.results.view import View, view_of
from tests.results.cases import BY_CUSTOMER, cleared, one_slot_each


@pytest.fixture(scope="module", params=BY_CUSTOMER)
def settled(request):
    return cleared(one_slot_each(request.param), **BY_CUSTOMER[request.param])


def test_a_winner_is_shown_its_customers_ladder_and_told_its_share(settled):
    # Below 100%, Bolt's 40 takes the slot of `a2`. Nothing takes the other one.
    text = stargs.explain(*settled, customer="Acme")
    assert 'Each winner of "Acme" pays the reserve plus 29.' in text
    assert text.count("Its ladder gives") == 1
    chart = [line.split() for line in text.splitlines() if "#" in line]
    assert chart[0] == ["100%", "150", "EUR", "#" * 30]
    assert (chart[1][:2], chart[1][3:]) == (["75%", "to"], ["100", "EUR", "#" * 20])
    assert "Bolt" not in text
    assert "b1" not in text


def test_a_loser_is_promised_no_price_to_beat(settled):
    text = stargs.explain(*settled, "b1", for_bidder=True)
    assert "Alone it would fit" in text
    assert "bid above the reserve, is 40 EUR. This price rule gives no one bid" in text
    assert not any(name in text for name in ("Acme", "a1", "a2"))


def test_a_customers_view_has_its_own_ladder_alone(settled):
    whole, own = view_of(*settled), view_of(*settled, "Acme")
    assert [row.customer for row in whole.ladders] == ["Acme", "Bolt"]
    (ladder,) = own.ladders
    assert (ladder.levels[:3], ladder.levels[-1], ladder.margins[0]) == ((1, 0.75, 0.5625), 0, 150)
    assert float(own.outcomes[0].unit_price) == pytest.approx(100 * ladder.share)
    assert View.from_json(own.to_json()) == own
    assert "the same share" in in_brief(own.outcomes[0], own)
    assert "won nothing" in share_in_brief(whole.ladders[1])


def test_a_customer_without_competition_is_told_so():
    values = one_slot_each("pooled")
    values["tasks"].pop()
    text = stargs.explain(*cleared(values, price_rule="customer"), "a1")
    assert '"Acme" pays only the reserve' in text


@pytest.mark.parametrize(("kind", "options"), BY_CUSTOMER.items())
def test_the_reserve_curve_clears_afresh_under_this_rule(kind, options):
    curve = stargs.reserve_curve(
        stargs.Market.model_validate(one_slot_each(kind)), jobs=1, **options
    )
    for reserve in (0, 20, 45):
        afresh = cleared({**one_slot_each(kind), "reserve_price": reserve}, **options)[1]
        assert curve.at(reserve).revenue == afresh.revenue
    assert curve.at(45).revenue == Decimal(90)
    assert not curve.is_complete
