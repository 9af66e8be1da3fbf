"""`verify` accepts what the engine makes on antennas, and names each kind of tampering."""

from functools import partial

import numpy as np
import pytest

import stargs
from clearing.audit.plan import check_plan
from clearing.capacity import Capacity
from clearing.capacity.windows import each_slot
from tests.antennas.markets import (
    link,
    market,
    minutes_task,
    mixed_market,
    random_market,
    station,
    task,
)
from tests.audit.tampering import contact, faults_of_edited, loser, top, winner
from tests.results.cases import at_named_stations, cleared, every_outcome, on_antennas

GB = 10**9

# Winners alpha, bravo and delta; loser charlie. Contacts: kite and lark on north, kite on south.
MARKET = stargs.Market.model_validate(on_antennas())
faults_after = partial(faults_of_edited, MARKET)


def transfer(winner_index, index, **fields):
    return lambda document: document["winners"][winner_index]["transfers"][index].update(fields)


def extra_contact(document):
    row = {"station": "south", "antenna": 1, "satellite": "kite", "first_slot": 8, "last_slot": 8}
    document["contacts"].append(row)


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (top(market_digest="sha256:0"), "another market"),
        (top(revenue="365"), "payments add up to 365.055"),
        (top(bid_value="1"), "winning bids add up to 450"),
        (lambda d: d["losers"].pop(), '"charlie": appears 0 times'),
        (lambda d: d["contacts"].reverse(), "not sorted by station"),
        (extra_contact, "carries no task"),
        (contact(1, station="south"), 'satellite "lark" has no link to station "south"'),
        (contact(0, antenna=3), "has no antenna 3"),
        (contact(0, first_slot=1), "outside the windows"),
        (contact(0, last_slot=2), "shorter than the minimum contact"),
        (contact(1, antenna=2), "overlap a booking of its antenna"),
        (transfer(1, 0, contact=9), "there is no contact 9"),
        (transfer(1, 0, contact=1), "another satellite's"),
        (transfer(1, 0, first_slot=4, last_slot=4), "leave that contact"),
        (transfer(1, 0, contact=2, first_slot=8, last_slot=8), "leave its lifetime"),
        (transfer(1, 0, bytes_per_slot=GB // 2 - 1), "carry 499,999,999 bytes, not 500,000,000"),
        (transfer(1, 0, first_slot=3, last_slot=3), "slot 3 carries 1,500,000,000 bytes, over"),
        (winner(1, transfers=[]), "carry 0 bytes"),
        (winner(1, unit_price="201"), "not between"),
        (winner(1, unit_price="179.999999"), "not the 180 that its rival's score sets"),
        (winner(0, unit_price="51"), "not the reserve"),
        (winner(0, priced_by="bravo"), "not a later bidder"),
        (winner(0, priced_by="ghost"), "not a later bidder"),
        (winner(0, priced_by="delta"), "the reserve sets its price"),
        (winner(1, payment="90.01"), "price times its size"),
        (loser(0, reason="too_large"), "the reason is outbid"),
        (loser(0, price_to_beat="133.333333"), "ties no earlier winner's score"),
    ],
)
def test_arithmetic_finds_tampering(edit, fault):
    assert fault in faults_after([edit])


def plan_faults(contacts, booked=(), profile=()):
    """Of contacts given as (station, antenna, satellite, first, last), on wide open links."""
    stations = [station(setup=2, antennas=2, booked=list(booked)), station("h")]
    links = [
        link(satellite, [0, 11], station=name, profile=list(profile))
        for satellite in "st"
        for name in "gh"
    ]
    fields = ("station", "antenna", "satellite", "first_slot", "last_slot")
    rows = [dict(zip(fields, row, strict=True)) for row in contacts]
    sent = {"contact": 0, "first_slot": 0, "last_slot": 0, "bytes_per_slot": GB}
    values = market([task("a", "s", 0, 11, 1, 1)], links, stations)
    winners = [{"task": "a", "transfers": [sent]}]
    return "\n".join(check_plan(stargs.Market.model_validate(values), rows, winners))


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        (("g", 1, "t", 2, 5), "both hold one antenna in slot 2"),
        (("g", 1, "t", 4, 5), "the setup takes 2 slots, but they leave 1"),
        (("g", 1, "s", 3, 5), "must be one contact"),
        (("g", 2, "s", 2, 5), 'satellite "s" is in both in slot 2'),
        (("h", 1, "s", 2, 5), 'satellite "s" is in both in slot 2'),
    ],
)
def test_two_contacts_that_clash_are_found_and_one_slot_more_mends_them(second, fault):
    first, (*ends, first_slot, last_slot) = ("g", 1, "s", 0, 2), second
    assert fault in plan_faults([first, second])
    assert plan_faults([first, (*ends, 5 if "t" in ends else first_slot + 1, last_slot)]) == ""


@pytest.mark.parametrize(
    ("booking", "fault"),
    [
        ({"antenna": 1, "first_slot": 4}, "leave less than the setup time to a booking"),
        ({"first_slot": 4}, "leave less than the setup time to a booking"),
        ({"antenna": 2, "satellite": "s", "first_slot": 2}, "overlap a booking of its satellite"),
    ],
)
def test_a_contact_keeps_clear_of_bookings(booking, fault):
    contacts, later = [("g", 1, "s", 0, 2)], booking["first_slot"] + 1
    assert fault in plan_faults(contacts, [{**booking, "last_slot": 9}])
    assert plan_faults(contacts, [{**booking, "first_slot": later, "last_slot": 9}]) == ""


def test_a_slow_slot_carries_only_its_share():
    faults = plan_faults([("g", 1, "s", 0, 2)], profile=[[0, 0, 0.5]])
    assert "over its capacity of 500,000,000" in faults


def faults_of_minutes(*sent, stations=None, others=()):
    """Four minutes, which are three slots, sent as (contact, first, last, bytes in each)."""
    fields = ("contact", "first_slot", "last_slot", "bytes_per_slot")
    tasks = [minutes_task("m", "s", 0, 11, 4, 1, stations=stations), task("d", "s", 0, 11, 1e-9, 1)]
    tasks.append(minutes_task("n", "s", 0, 11, 1, 1))
    links = [
        link("s", [0, 11], profile=[[4, 4, 0.5], [5, 5, 1e-12]]),
        link("s", [0, 11], station="h"),
    ]
    values = market(tasks, links, [station(), station("h")], reserve_per_minute=0)
    contacts = [
        {"station": name, "antenna": 1, "satellite": "s", "first_slot": first, "last_slot": last}
        for name, first, last in (("g", 0, 5), ("h", 6, 11))
    ]
    winners = [
        {"task": name, "transfers": [dict(zip(fields, row, strict=True)) for row in rows]}
        for name, rows in (("m", sent), *others)
    ]
    return "\n".join(check_plan(stargs.Market.model_validate(values), contacts, winners))


WHOLE, SLOWING = [(0, 0, 2, GB)], [(0, 3, 3, GB), (0, 4, 4, GB // 2), (0, 5, 5, 0)]


@pytest.mark.parametrize(
    ("sent", "options", "fault"),
    [
        (WHOLE, {"stations": ["g"], "others": [("d", [(0, 3, 3, 1)])]}, None),
        (SLOWING, {}, None),
        ([(0, 0, 1, GB)], {}, "have 2 slots, not 3"),
        ([(0, 0, 3, GB)], {}, "have 4 slots, not 3"),
        ([(0, 0, 1, GB), (0, 3, 3, GB)], {}, "not one unbroken run"),
        ([(0, 5, 5, 0), (1, 6, 7, GB)], {}, "not one unbroken run in one contact"),
        ([(0, 0, 0, GB), (0, 0, 0, 0), (0, 2, 2, GB)], {}, "are shared"),
        ([(0, 0, 2, GB - 1)], {}, "must have all the bytes of their rate"),
        ([(0, 0, 2, GB - 1)], {"others": [("d", [(0, 1, 1, 1)])]}, "are shared"),
        (SLOWING, {"others": [("n", [(0, 5, 5, 0)])]}, "slots 5 to 5 are shared"),
        ([(0, 2, 4, GB)], {}, "slot 4 carries 1,000,000,000 bytes, over"),
        (WHOLE, {"stations": ["h"]}, 'are at station "g", which it may not use'),
    ],
)
def test_minutes_are_one_whole_run_of_their_own_at_an_allowed_station(sent, options, fault):
    found = faults_of_minutes(*sent, **options)
    assert fault in found if fault else found == ""


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (winner(0, payment="36"), "price times its minutes"),
        (winner(0, unit_price="5.5", priced_by=None), "not between the reserve"),
        (winner(1, unit_price="5"), "not between the reserve"),
        (loser(0, reason="too_large"), "the reason is outbid"),
        (loser(1, reason="outbid"), "the reason is too_large"),
        (loser(2, reason="outbid"), "the reason is no_contact"),
        (loser(3, reason="outbid"), "the reason is below_reserve"),
    ],
)
def test_each_task_is_held_to_its_own_reserve_and_stations(edit, fault):
    assert fault in faults_of_edited(stargs.Market.model_validate(at_named_stations()), [edit])


def test_loads_that_would_wrap_round_in_64_bits_are_too_much():
    tasks = [task(f"t{n}", "s", 0, 0, 10**9, 1) for n in range(19)]
    values = market(tasks, [link("s", [0, 0])], [station(bandwidth_mbps=10**11)], slots=1)
    sent = [{"contact": 0, "first_slot": 0, "last_slot": 0, "bytes_per_slot": 10**18}]
    held = {"station": "g", "antenna": 1, "satellite": "s", "first_slot": 0, "last_slot": 0}
    winners = [{"task": row["id"], "transfers": sent} for row in tasks]
    (fault,) = check_plan(stargs.Market.model_validate(values), [held], winners)
    assert f"carries {19 * 10**18:,} bytes" in fault


def demote_delta(document):
    document["winners"].pop()
    del document["contacts"][1]
    document["winners"][0]["transfers"][-1]["contact"] = 1
    document["losers"].append({"task": "delta", "reason": "outbid", "price_to_beat": "90"})
    document.update(revenue="265.035", bid_value="310")


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        ([winner(1, unit_price="140", payment="70", priced_by="delta")], "too low"),
        ([winner(1, unit_price="50.01", payment="25.005", priced_by=None)], "too low"),
        ([loser(0, price_to_beat="120")], "price_to_beat is 133.333334"),
        ([demote_delta], "wins the selection"),
    ],
)
def test_only_a_rerun_finds_consistent_tampering(edits, fault):
    def add_up(document):
        thousandths = sum(round(float(row["payment"]) * 1000) for row in document["winners"])
        document["revenue"] = f"{thousandths / 1000}"

    assert faults_after([*edits, add_up]) == ""
    assert fault in faults_after([*edits, add_up], prices=True)


def test_a_valid_plan_that_the_placement_did_not_make_is_found_by_a_rerun():
    values = market([task("a", "s", 0, 11, 1, 1)], [link("s", [3, 3])], [station(antennas=2)])
    parsed, settlement = cleared(values)
    edits = [contact(0, antenna=3 - settlement.contacts[0].antenna)]
    assert faults_of_edited(parsed, edits) == ""
    assert "not those that the placement gives" in faults_of_edited(parsed, edits, prices=True)


def test_a_settlement_of_the_other_kind_is_refused():
    faults = stargs.verify(MARKET, cleared(every_outcome())[1])
    assert "is settled by a stargs.settlement/2" in faults[0]


def test_the_highest_price_to_beat_can_be_read_back():
    tasks = [task("a", "s", 0, 0, 10**9, "9" * 15), task("b", "t", 0, 0, "1e-30", 1)]
    stations = [station(bandwidth_mbps=10**11, setup=7000)]
    parsed, settlement = cleared(market(tasks, [link(s, [0, 0]) for s in "st"], stations, slots=1))
    assert settlement.losers[0].price_to_beat > 10**53
    assert faults_of_edited(parsed, [], prices=True) == ""


def test_honest_settlements_pass():
    for seed in range(120):
        assert stargs.verify(*cleared(random_market(seed)), prices=seed < 30) == [], seed


def test_honest_settlements_of_minutes_and_named_stations_pass():
    for seed in range(60):
        assert stargs.verify(*cleared(mixed_market(seed))) == [], seed


def test_a_market_without_tasks_or_links_passes():
    for values in (market([], []), market([task("a", "s", 0, 1, 1, 1)], [], reserve_per_minute=1)):
        assert stargs.verify(*cleared(values)) == []


def test_the_rates_along_runs_are_those_of_their_slots():
    slowed = 0
    for seed in range(20):
        capacity = Capacity(stargs.Market.model_validate(random_market(seed)))
        network, windows = capacity.network, capacity.windows
        first = np.minimum(windows.first + seed % 3, windows.last)[::-1]
        link, last = windows.link[::-1], windows.last[::-1]
        run, slot = each_slot(first, last)
        expected = network.rates(link[run], slot)
        assert network.rates_along(link, first, last).tolist() == expected.tolist(), seed
        slowed += np.count_nonzero(np.diff(expected)[np.diff(run) == 0])
    assert slowed > 20
