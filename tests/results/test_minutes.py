"""Results where tasks ask for minutes, name stations, or find their time already booked."""

import json
import pickle
from decimal import Decimal

import pytest

import stargs
from clearing.capacity import Capacity, Need
from clearing.results.antennas import antenna_use
from clearing.results.bills import bills_of
from clearing.results.brief import in_brief
from clearing.results.view import View, view_of
from tests.antennas.markets import mixed_market
from tests.results.cases import at_named_stations, cleared, every_outcome
from tests.support import call_stargs


@pytest.fixture(scope="module")
def settled():
    return cleared(at_named_stations())


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        # `listen` scores 10 * 3 / (3 + 1), which `command` ties at 12 * 2.5 / (3 + 1).
        ("command", "pays 30 EUR: 2.5 minutes at 12 EUR per minute"),
        ("command", 'for 2.5 minutes of unbroken contact with satellite "kite"'),
        ("command", 'It has antenna 1 of "north" in slots 2 to 4 to itself'),
        ("command", "This one needs 4 min, so its score is 18.75 EUR a minute"),
        ("images", "pays 12 EUR: 2 GB at 6 EUR per GB"),
        ("images", 'at station "south"'),
        ("listen", "any bid above 25 EUR per minute would have won"),
        ("long", "longer than any one contact"),
        ("long", "passes has 4 minutes in time. Ask for fewer minutes"),
        ("south", "sees none of its stations in time"),
        ("trickle", "the reserve per minute comes to 120 EUR per GB"),
    ],
)
def test_an_explanation_speaks_in_the_tasks_own_unit(settled, name, phrase):
    assert phrase in stargs.explain(*settled, name)


def test_bills_contacts_and_usage_keep_minutes_and_gigabytes_apart(settled):
    view = view_of(*settled)
    acme, _ = bills_of(view)
    assert (acme.size_gb, acme.minutes, acme.due) == (2, Decimal("2.5"), 42)
    apart = [(0, Decimal("2.5")), (2, 0)]
    assert [(row.volume_gb, row.minutes) for row in view.contacts] == apart
    assert [(row.volume_gb, row.minutes) for row in antenna_use(settled[0], view.contacts)] == apart
    assert "12 EUR per minute" in in_brief(view.outcomes[0], view)


def test_a_payment_for_minutes_still_unpacks_as_six(settled):
    command, images = pickle.loads(pickle.dumps(stargs.payments(*settled)))
    assert tuple(command) == ("command", "kite", "north", None, 12, 30)
    assert (command.minutes, images.minutes, images.size_gb) == (Decimal("2.5"), None, 2)


def test_the_commands_list_minutes_and_their_reserve(settled, tmp_path):
    paths = tmp_path / "market.json", tmp_path / "settlement.json"
    for document, path in zip(settled, paths, strict=True):
        stargs.write(document, path)
    assert call_stargs("contacts", *paths, "--payments").stdout.splitlines() == [
        "task,satellite,station,size_gb,unit_price,payment,minutes",
        "command,kite,north,,12,30,2.5",
        "images,kite,south,2,6,12,",
    ]
    summary = call_stargs("reserve", paths[0], "--per", "minute", "--jobs", "1").stdout
    assert "Best reserve  20 per minute" in summary


def test_each_reserve_has_its_own_curve(settled):
    per_gb, per_minute = (
        stargs.reserve_curve(settled[0], per=per, jobs=1) for per in (None, "minute")
    )
    assert [point.reserve_price for point in per_gb.points] == [0, 5, 20, 100]
    assert per_gb.best == (20, 70, 2)
    # `trickle` drops out above 5 a minute, and `images` above 20.
    assert [point.reserve_price for point in per_minute.points] == [0, 5, 6, 10, 20, 30, 99]
    assert per_minute.best == (20, 90, 2)
    assert per_gb.own_revenue == per_minute.own_revenue == settled[1].revenue
    with pytest.raises(stargs.InputError, match="a pooled market sells no minutes"):
        stargs.reserve_curve(cleared(every_outcome())[0], per="minute")


def test_a_market_of_minutes_alone_varies_the_reserve_for_those():
    values = at_named_stations()
    values["tasks"] = [row for row in values["tasks"] if "minutes" in row]
    curve = stargs.reserve_curve(stargs.Market.model_validate(values), jobs=1)
    assert (curve.unit, curve.best) == ("minute", (30, 75, 1))


def test_a_bid_that_is_not_in_the_market_has_its_reserve_and_its_reach(settled):
    capacity = Capacity(settled[0])
    needs = [
        Need("kite", 0, 19, Decimal("0.1"), stations=("south",)),
        Need("kite", 0, 19, Decimal("0.7")),
        Need("kite", 0, 19, Decimal(50)),
        Need("kite", 0, 19, minutes=Decimal(9)),
    ]
    assert capacity.reserves_of(needs) == [120, Decimal("8.571429"), 5, 6]
    assert [capacity.reach.most(need) for need in needs] == [4, 7, 7, 4]


def booked(values, station, **booking):
    values["stations"][station]["booked"] = [booking]
    return values


@pytest.mark.parametrize(
    ("values", "sold_out", "too_large"),
    [
        (booked(at_named_stations(), 0, first_slot=4, last_slot=4), "command", "long"),
        (booked(every_outcome(), 0, first_slot=0, last_slot=3, bandwidth_mbps=90), "bravo", "golf"),
    ],
)
def test_time_that_was_already_sold_is_not_called_too_large(values, sold_out, too_large):
    market, settlement = cleared(values)
    view = view_of(market, settlement)
    outcomes = {row.task: row for row in view.outcomes}
    for name in (sold_out, too_large):
        assert outcomes[name].outcome == "too_large"
        for text in (in_brief(outcomes[name], view), stargs.explain(market, settlement, name)):
            assert ("already sold" in text) == (name == sold_out)
            assert ("too large" in text or "longer than" in text) == (name == too_large)


def test_every_task_of_a_mixed_market_is_explained():
    for seed in range(15):
        market, settlement = cleared(mixed_market(seed))
        texts = stargs.explain(market, settlement, market.columns.tasks.id).split("---")
        for task, text in zip(market.tasks, texts, strict=True):
            assert ("unbroken contact" in text) == (task.minutes is not None), (seed, task.id)


def test_a_stored_view_names_its_fields_and_its_version(settled):
    view = view_of(*settled)
    stored = json.loads(view.to_json())
    assert (stored["version"], stored["outcomes"][0]["minutes"]) == (2, "2.5")
    assert stored["contacts"][1]["loads"] == [{"task": "images", "volume_gb": "2"}]
    assert View.from_json(view.to_json()) == view
    with pytest.raises(ValueError, match="version"):
        View.from_json(json.dumps({**stored, "version": 3}).encode())


def test_a_view_that_was_stored_by_position_still_opens():
    stored = b"""{"customer": "Acme", "clock": [null, 80, 4], "currency": null,
        "reserve_price": "1", "price_rule": "critical", "on_antennas": true,
        "outcomes": [["a", "Acme", "s", 0, 3, "2", "9", "won", "4", "8", null, "own_task", "b"]],
        "contacts": [["g", 1, "s", -1, 0, 1, [["a", "2"]], true]]}"""
    view = View.from_json(stored)
    (outcome,), (contact,) = view.outcomes, view.contacts
    assert (outcome.size_gb, outcome.payment, outcome.priced_by, outcome.unit) == (2, 8, "b", "GB")
    assert (contact.setup_slot, contact.volume_gb, contact.is_flyable) == (-1, 2, True)
