"""Each rule of a live plan, on a market small enough to work out by hand. A slot carries 1 GB."""

from decimal import Decimal

import pytest

import stargs
from clearing.audit import audit
from clearing.contracts.plan import (
    Cancellation,
    Failure,
    FreshPasses,
    Hold,
    LateBooking,
    Outage,
    Policy,
)
from clearing.errors import ConflictError, UnknownError
from clearing.live import apply, written_out
from clearing.live.state import LivePlan
from tests.antennas.markets import SLOT_SECONDS, link, market, station, task
from tests.live.sequences import START, places, settled, when

EARLY = when(-100)


class Day:
    def __init__(self, tasks, links, stations=None, reserve_price=10, **policy):
        fields = {"start": START, "reserve_price": reserve_price, "reserve_per_minute": 0}
        self.market, self.settlement = settled(market(tasks, links, stations, 40, **fields))
        self.plan = LivePlan(self.market, self.settlement, Policy(**policy))
        self.amendments = []

    def then(self, event):
        self.amendments.append(apply(self.plan, event))
        written = written_out(self.plan, self.settlement, self.amendments)
        assert audit(self.market, written) == []
        return self.amendments[-1]

    def outage(self, first, end, at=EARLY, **fields):
        return self.then(Outage(at=at, station="g", start=when(first), end=when(end), **fields))

    def passes(self, *links, at=EARLY):
        return self.then(FreshPasses(at=at, links=links))

    def book(self, row, at=EARLY, **fields):
        return self.then(LateBooking(at=at, task=row, **fields))

    def slots(self, name):
        return sorted(slot for slot, *_ in places(self.plan)[name])

    def state(self, name):
        return self.plan.tasks[name].state

    def contacts(self):
        return [(c.first_slot, c.last_slot, c.state) for c in self.plan.listed()[0]]


def minutes(name, satellite, arrival, deadline, slots, bid):
    row = task(name, satellite, arrival, deadline, None, bid)
    return {**row, "minutes": Decimal(slots * SLOT_SECONDS - 20) / 60 // 1}


def test_the_highest_payment_is_rescued_and_the_other_dropped():
    tasks = [task("a", "s", 0, 39, 2, 50), task("b", "t", 0, 39, 3, 50)]
    day = Day(tasks, [link("s", [0, 1], [20, 22]), link("t", [4, 6], [20, 22])])
    before = day.plan.tasks["b"].payment
    amendment = day.outage(0, 10)
    assert (amendment.rescued, amendment.dropped, amendment.revision) == (("b",), ("a",), 1)
    assert day.slots("b") == [20, 21, 22]
    assert (day.plan.tasks["b"].payment, day.plan.tasks["b"].credit) == (before, 0)
    assert day.plan.tasks["a"].credit == day.plan.tasks["a"].payment == 20
    assert day.contacts() == [(0, 1, "cancelled"), (4, 6, "cancelled"), (20, 22, "planned")]


def test_equal_payments_go_by_id():
    tasks = [task("b", "s", 0, 39, 2, 90), task("a", "t", 0, 39, 2, 50)]
    day = Day(tasks, [link("s", [0, 1], [20, 21]), link("t", [4, 5], [20, 21])])
    assert day.outage(0, 10).rescued == ("a",)


def test_data_keeps_what_it_did_not_lose_and_a_contact_splits():
    day = Day([task("a", "s", 0, 39, 6, 50)], [link("s", [0, 5])])
    (old,) = day.plan.contacts
    day.passes(link("s", [0, 5], [20, 21]))
    day.outage(2, 4)
    assert day.slots("a") == [0, 1, 4, 5, 20, 21]
    kept = day.plan.contacts[old]
    assert (kept.first_slot, kept.last_slot, kept.revision) == (0, 1, 1)


def test_a_remainder_that_is_too_short_goes():
    links = [link("s", [0, 3], [20, 25])]
    day = Day([task("a", "s", 0, 3, 4, 50)], links, [station(min_contact=3)])
    day.outage(2, 4)
    assert (day.state("a"), day.contacts()) == ("dropped", [(0, 3, "cancelled")])


def test_an_antenna_needs_its_setup_after_an_outage_but_not_before():
    tasks = [task("a", "s", 0, 3, 4, 50), task("b", "t", 11, 12, 2, 50)]
    day = Day(tasks, [link("s", [0, 3]), link("t", [11, 12])], [station(setup=2)])
    assert day.outage(4, 10).dropped == ("b",)
    assert day.slots("a") == [0, 1, 2, 3]


def test_minutes_move_as_a_whole():
    day = Day([minutes("m", "s", 0, 39, 4, 50)], [link("s", [0, 3], [10, 12], [20, 23])])
    assert day.slots("m") == [0, 1, 2, 3]
    day.outage(3, 4)
    assert day.slots("m") == [20, 21, 22, 23]


def test_a_rescue_keeps_to_the_named_stations():
    stations = [station(), station("h")]
    links = [link("s", [0, 1]), link("s", [10, 11], station="h")]
    day = Day([{**task("a", "s", 0, 39, 2, 50), "stations": ["g"]}], links, stations)
    assert day.outage(0, 2).dropped == ("a",)


@pytest.mark.parametrize(("notice", "slots"), [(0, [4, 5]), (81, [8, 9]), (321, [])])
def test_nothing_new_starts_within_the_notice(notice, slots):
    day = Day([task("a", "s", 0, 39, 2, 50)], [link("s", [0, 1])], notice_seconds=notice)
    day.passes(link("s", [0, 1], [4, 5], *[[8, 9]] * (notice > 0)))
    day.then(Failure(at=when(4), contact=next(iter(day.plan.contacts))))
    assert day.slots("a") == slots


def test_a_failed_contact_is_not_used_again():
    day = Day([task("a", "s", 0, 39, 2, 50)], [link("s", [0, 1])])
    (contact,) = day.plan.contacts
    day.then(Failure(at=EARLY, contact=contact))
    assert (day.state("a"), day.contacts()) == ("dropped", [(0, 1, "failed")])
    with pytest.raises(ConflictError, match="its state is failed"):
        day.then(Failure(at=EARLY, contact=contact))


def test_a_dropped_task_frees_its_future_slots_and_keeps_its_past():
    links = [link("s", [0, 0], [10, 10], [20, 20]), link("t", [20, 20])]
    day = Day([task("a", "s", 0, 39, 3, 50)], links, notice_seconds=0, late_price_factor=1)
    day.outage(10, 11, at=when(5))
    assert (day.state("a"), day.slots("a")) == ("dropped", [0])
    day.book(task("late", "t", 0, 39, 1, 50), at=when(6))
    assert day.slots("late") == [20]


def test_a_contact_follows_its_pass_and_keeps_its_id():
    stations = [station(min_contact=3)]
    day = Day([task("a", "s", 0, 39, 3, 50)], [link("s", [10, 12])], stations)
    (contact,) = day.plan.contacts
    day.passes(link("s", [0, 9], [12, 14]))
    assert day.slots("a") == [12, 13, 14]
    assert [(c.id, c.revision) for c in day.plan.contacts.values()] == [(contact, 1)]


def test_slower_passes_take_from_the_lowest_payment():
    tasks = [task("a", "s", 0, 0, 0.6, 50), task("b", "s", 0, 0, 0.4, 90)]
    day = Day(tasks, [link("s", [0, 0])])
    assert day.passes(link("s", [0, 0], efficiency=0.7)).dropped == ("b",)


def test_fresh_passes_leave_the_past_alone_and_the_same_ones_change_nothing():
    day = Day([task("a", "s", 0, 39, 2, 50)], [link("s", [0, 1])])
    assert day.passes(link("s", [0, 1])).revision == 0
    assert day.passes(link("s", [30, 31], efficiency=0.3), at=when(2)).revision == 0


def test_minutes_keep_their_slots_at_another_rate():
    day = Day([minutes("m", "s", 0, 39, 4, 50)], [link("s", [0, 3])])
    amendment = day.passes(link("s", [0, 3], efficiency=0.5))
    assert (amendment.rescued, day.slots("m")) == ((), [0, 1, 2, 3])
    assert {row.bytes_per_slot for row in day.plan.tasks["m"].transfers} == {5 * 10**8}


@pytest.mark.parametrize(("share", "credit"), [(0, 0), ("0.25", 5), (1, 20)])
def test_a_cancelled_task_gets_the_refund_share(share, credit):
    day = Day([task("a", "s", 5, 39, 2, 50)], [link("s", [5, 6])], refund_share=share)
    with pytest.raises(ConflictError, match="too late to cancel"):
        day.then(Cancellation(at=when(5), task="a"))
    day.then(Cancellation(at=when(4.99), task="a"))
    assert (day.state("a"), day.plan.tasks["a"].credit) == ("cancelled", credit)
    assert day.contacts() == [(5, 6, "cancelled")]


def test_a_late_booking_pays_the_reserve_times_the_factor_whatever_it_bids():
    day = Day([], [link("s", [5, 6])], late_price_factor="1.5")
    with pytest.raises(stargs.InputError, match="bid: is below the late price of 15 per GB"):
        day.book(task("a", "s", 0, 39, 2, "14.99"))
    (row,) = day.book(task("a", "s", 0, 39, 2, 99)).tasks
    assert (row.unit_price, row.payment) == (15, 30)
    with pytest.raises(ConflictError, match="no room"):
        day.book(task("b", "s", 0, 39, 0.1, 99))


def test_what_other_rounds_hold_is_left_alone_and_only_what_matters_is_kept():
    day = Day([], [link("s", [5, 9])], late_price_factor=1)
    held = [Hold(5, 5, "g", 1, None), Hold(7, 9, None, None, "s")]
    elsewhere = [Hold(30, 31, "g", None, None), Hold(5, 9, None, None, "t")]
    amendment = day.book(task("a", "s", 0, 39, 1, 99), held=held + elsewhere)
    assert (day.slots("a"), sorted(amendment.event.held)) == ([6], held)


def test_an_outage_that_ends_early_frees_its_time_but_takes_no_task_up_again():
    day = Day([task("a", "s", 0, 39, 2, 50)], [link("s", [5, 6])], late_price_factor=1)
    day.outage(0, 10, id="o")
    with pytest.raises(ConflictError, match="no room"):
        day.book(task("b", "s", 0, 39, 2, 99))
    assert day.outage(0, 3, id="o").revision == 1
    day.book(task("b", "s", 0, 39, 2, 99))
    assert (day.state("a"), day.slots("b")) == ("dropped", [5, 6])


def outage(**fields):
    return Outage(**{"at": EARLY, "station": "g", "start": when(0), "end": when(1), **fields})


def booking(at=EARLY, **fields):
    return LateBooking(at=at, task={**task("new", "s", 0, 39, 1, 99), **fields})


@pytest.mark.parametrize(
    ("event", "kind", "words"),
    [
        (outage(station="x"), stargs.InputError, 'no station "x"'),
        (outage(antenna=2), stargs.InputError, "must be from 1 to 1"),
        (outage(end=when(0)), stargs.InputError, "must be after its start"),
        (outage(start=when(40), end=when(50)), stargs.InputError, "outside the horizon"),
        (outage(start=when(-9), end=when(0)), stargs.InputError, "outside the horizon"),
        (outage(at=when(-101)), stargs.InputError, "before the last event"),
        (Failure(at=EARLY, contact="x"), UnknownError, 'no contact "x"'),
        (Cancellation(at=EARLY, task="x"), UnknownError, 'no task "x"'),
        (Cancellation(at=EARLY, task="lost"), ConflictError, "did not win"),
        (FreshPasses(at=when(40), links=[]), ConflictError, "too late"),
        (booking(id="lost"), ConflictError, "already"),
        (booking(at=when(39)), ConflictError, "too late"),
        (booking(arrival=40, deadline=50), stargs.InputError, "no whole slot"),
        (booking(stations=["x"]), stargs.InputError, 'no station "x"'),
        (booking(satellite="x"), ConflictError, "no room"),
        (booking(size_gb=10**10), stargs.InputError, "past the limit"),
    ],
)
def test_refusals_change_nothing(event, kind, words):
    tasks = [task("a", "s", 0, 39, 2, 50), task("lost", "s", 0, 39, 1, 1)]
    day = Day(tasks, [link("s", [5, 9])], late_price_factor=1)
    day.outage(30, 31)
    before = day.plan.listed(), day.plan.claims.tobytes()
    with pytest.raises(kind, match=words):
        day.then(event)
    assert (day.plan.listed(), day.plan.claims.tobytes()) == before
