"""Is a plan on antennas valid? A plan is contacts and transfers; prices play no part in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from clearing.audit.ledger import (
    Row,
    Rule,
    breaks,
    column,
    faults,
    flattened,
    rows_of,
    served_once,
)
from clearing.capacity import Capacity
from clearing.capacity.antennas import Network, to_bytes, to_slots
from clearing.capacity.windows import (
    NO_LINK,
    Mask,
    Objects,
    each_slot,
    forbidden,
    objects,
    overlapping,
)
from clearing.contracts.columns import Integers
from clearing.contracts.market import AntennaMarket
from clearing.errors import quoted


class _Contact(NamedTuple):
    """Contacts sort by time."""

    first_slot: int
    last_slot: int
    station: str
    antenna: int
    satellite: str


class _Contacts(NamedTuple):
    """The same, as columns."""

    first: Integers
    last: Integers
    station: Objects
    satellite: Objects
    link: Integers


class _Transfers(NamedTuple):
    winner: Integers  # an index into the winners
    row: Integers  # its task's, in the market
    contact: Integers
    first: Integers
    last: Integers
    rate: Objects

    def take(self, chosen: Mask) -> "_Transfers":
        return _Transfers._make(values[chosen] for values in self)


def check_plan(market: AntennaMarket, contacts: Sequence[Row], winners: Sequence[Row]) -> list[str]:
    """The faults of any plan for a market's tasks, whichever method made it.

    The rows are as in a settlement, in any order. A winner needs only `task` and `transfers`.
    """
    return plan_faults(Capacity(market), contacts, winners)


def plan_faults(capacity: Capacity, rows: Sequence[Row], winners: Sequence[Row]) -> list[str]:
    contacts = list(map(_Contact._make, map(itemgetter(*_Contact._fields), rows)))
    first, last = column(rows, "first_slot", np.int64), column(rows, "last_slot", np.int64)
    stations, satellites = column(rows, "station"), column(rows, "satellite")
    links = capacity.windows.links_of(satellites.tolist(), stations.tolist())
    in_window = capacity.windows.hold(links, first, last)
    each = zip(contacts, links.tolist(), in_window.tolist(), strict=True)
    own_faults = [
        f"contact {index}: {cause}"
        for index, (contact, link, is_held) in enumerate(each)
        if (cause := _own_fault(capacity.network, contact, link, is_held))
    ]
    # Each check relies on those before it, to be safe and quick on any file.
    return (
        own_faults
        or list(_check_neighbours(capacity.network, contacts))
        or list(
            _check_tasks(capacity, _Contacts(first, last, stations, satellites, links), winners)
        )
    )


def check_listing(contacts: Sequence[Row], winners: Sequence[Row]) -> Iterator[str]:
    """What a settlement owes beyond a valid plan."""
    places = list(map(itemgetter("station", "antenna", "first_slot"), contacts))
    if places != sorted(places):
        yield "contacts: not sorted by station, antenna and time"
    used = {transfer["contact"] for winner in winners for transfer in winner["transfers"]}
    yield from (f"contact {n}: carries no task" for n in range(len(contacts)) if n not in used)


def _own_fault(network: Network, contact: _Contact, link: int, in_window: bool) -> str | None:
    """What is wrong with a contact even if there is no other."""
    first, last, station, antenna, satellite = contact
    if link == NO_LINK:
        return f"satellite {quoted(satellite)} has no link to station {quoted(station)}"
    site, slots = network.sites[station], f"slots {first} to {last}"
    if not 1 <= antenna <= site.station.antennas:
        return f"station {quoted(station)} has no antenna {antenna}"
    if last < first:
        return f"{slots} run backwards"
    if not in_window:
        return f"{slots} are outside the windows of its link"
    if last - first + 1 < site.least_slots:
        return f"{slots} are shorter than the minimum contact of {site.least_slots} slots"
    if site.closed[antenna - 1] and overlapping(site.closed[antenna - 1], first, last):
        if overlapping(site.booked[antenna - 1], first, last):
            return f"{slots} overlap a booking of its antenna"
        return f"{slots} leave less than the setup time to a booking of its antenna"
    if (busy := network.busy(satellite)) and overlapping(busy, first, last):
        return f"{slots} overlap a booking of its satellite"
    return None


def _check_neighbours(network: Network, contacts: Sequence[_Contact]) -> Iterator[str]:
    """The clashes between contacts that have no fault of their own."""
    on_antenna: dict[tuple[str, int], list[int]] = defaultdict(list)
    of_satellite: dict[str, list[int]] = defaultdict(list)
    for index in sorted(range(len(contacts)), key=contacts.__getitem__):
        contact = contacts[index]
        on_antenna[contact.station, contact.antenna].append(index)
        of_satellite[contact.satellite].append(index)
    for (station, _), indexes in on_antenna.items():
        setup_slots = network.sites[station].setup_slots
        for earlier, later in pairwise(indexes):
            if cause := _turn_fault(contacts[earlier], contacts[later], setup_slots):
                yield f"contacts {earlier} and {later}: {cause}"
    for satellite, indexes in of_satellite.items():
        for earlier, later in pairwise(indexes):
            if (slot := contacts[later].first_slot) <= contacts[earlier].last_slot:
                cause = f"satellite {quoted(satellite)} is in both in slot {slot}"
                yield f"contacts {earlier} and {later}: {cause}"


def _turn_fault(earlier: _Contact, later: _Contact, setup_slots: int) -> str | None:
    free_slots = later.first_slot - earlier.last_slot - 1
    if free_slots < 0:
        return f"both hold one antenna in slot {later.first_slot}"
    if earlier.satellite == later.satellite:
        return None if free_slots else "they touch, and so must be one contact"
    if free_slots < setup_slots:
        return f"the setup takes {setup_slots} slots, but they leave {free_slots}"
    return None


def _check_tasks(capacity: Capacity, contacts: _Contacts, winners: Sequence[Row]) -> Iterator[str]:
    """Do the contacts give each winner what it asked for, in time and within their rates?"""
    ids = column(winners, "task")
    rows = rows_of(capacity, ids)
    is_known = served_once(rows)
    yield from faults(
        "task {task}", [(~is_known, "is not in the market, or is served twice")], task=ids
    )
    ids, rows = ids[is_known], rows[is_known]
    listed, winner = flattened([winners[n] for n in np.flatnonzero(is_known).tolist()], "transfers")
    numbers = (column(listed, name, np.int64) for name in ("contact", "first_slot", "last_slot"))
    contact, first, last = numbers
    given = _Transfers(winner, rows[winner], contact, first, last, column(listed, "bytes_per_slot"))

    is_lost = (contact < 0) | (contact >= len(contacts.link))
    rule = is_lost, "there is no contact {contact}"
    yield from faults("task {task}", [rule], task=ids[winner], contact=contact)
    placed = given.take(~is_lost)
    rules, columns = _transfer_rules(capacity, contacts, placed)
    yield from faults("task {task}", rules, task=ids[placed.winner], **columns)
    yield from _check_amounts(capacity, given, ids, rows)
    yield from _check_slots(capacity, contacts, placed.take(~breaks(rules)))


def _transfer_rules(
    capacity: Capacity, contacts: _Contacts, transfers: _Transfers
) -> tuple[list[Rule], dict[str, Objects]]:
    tasks, (_, row, contact, first, last, rate) = capacity.tasks, transfers
    opens, closes, station, satellite, _ = (values[contact] for values in contacts)
    arrival, deadline = tasks.arrival[row], tasks.deadline[row]
    causes = [
        (satellite != objects(tasks.satellite.take(row)), "are another satellite's"),
        (last < first, "run backwards"),
        ((first < opens) | (last > closes), "leave that contact, {opens} to {closes}"),
        ((first < arrival) | (last > deadline), "leave its lifetime, {arrival} to {deadline}"),
        (forbidden(capacity.tasks, row, station), "are at station {station}, which it may not use"),
        ((rate <= 0) & tasks.size_gb.given()[row], "carry nothing"),
    ]
    rules = [(mask, "slots {first} to {last} of contact {contact} " + why) for mask, why in causes]
    columns = {"first": first, "last": last, "opens": opens, "closes": closes, "contact": contact}
    return rules, {**columns, "arrival": arrival, "deadline": deadline, "station": station}


def _check_amounts(
    capacity: Capacity, transfers: _Transfers, ids: Objects, rows: Integers
) -> Iterator[str]:
    """Data must have all its bytes, and minutes one unbroken run of all their slots."""

    def of_each(operation: np.ufunc, values: Objects, start: int) -> Objects:
        results = np.full(len(rows), start, values.dtype)
        operation.at(results, transfers.winner, values)
        return results

    def spread(lows: Integers, highs: Integers) -> Objects:
        return of_each(np.maximum, highs, 0) - of_each(np.minimum, lows, np.iinfo(np.int64).max)

    tasks, slot_seconds = capacity.tasks, capacity.market.slot_seconds
    is_minutes, needed = tasks.minutes.given()[rows], tasks.size_gb.numbers(to_bytes)[rows]
    asked = tasks.minutes.numbers(lambda minutes: to_slots(minutes, slot_seconds))[rows]
    lengths = transfers.last.astype(object) - transfers.first + 1
    carried, slots = of_each(np.add, lengths * transfers.rate, 0), of_each(np.add, lengths, 0)
    is_broken = spread(transfers.first, transfers.last) != asked - 1
    is_broken |= spread(transfers.contact, transfers.contact) != 0
    rules = [
        (
            ~is_minutes & (carried != needed),
            "its transfers carry {carried:,} bytes, not {needed:,}",
        ),
        (is_minutes & (slots != asked), "its transfers have {slots:,} slots, not {asked:,}"),
        (is_minutes & is_broken, "its minutes are not one unbroken run in one contact"),
    ]
    return faults(
        "task {task}", rules, task=ids, carried=carried, needed=needed, slots=slots, asked=asked
    )


def _check_slots(capacity: Capacity, contacts: _Contacts, transfers: _Transfers) -> Iterator[str]:
    """No slot carries more than its rate, and a slot of minutes is wholly that task's."""
    # All the contacts' slots stand in one row, in which each transfer has a start and an end.
    contact, slot = each_slot(contacts.first, contacts.last)
    rates = capacity.network.rates_along(contacts.link, contacts.first, contacts.last)
    start = contact.searchsorted(transfers.contact) - contacts.first[transfers.contact]
    start, end = start + transfers.first, start + transfers.last + 1

    def in_each_slot(values: Objects) -> Objects:
        rises = np.zeros(len(slot) + 1, values.dtype)
        np.add.at(rises, start, values)
        np.subtract.at(rises, end, values)
        return rises.cumsum()[:-1]

    def in_some_slot(holds: Mask) -> Mask:
        so_far = np.append(0, holds.cumsum())
        return np.asarray(so_far[end] > so_far[start])

    load, is_minutes = in_each_slot(transfers.rate), capacity.tasks.minutes.given()[transfers.row]
    is_shared = in_each_slot(np.ones_like(start)) > 1
    rules = [
        (is_minutes & in_some_slot(is_shared), "are shared, but minutes have their slots alone"),
        (is_minutes & in_some_slot(load < rates), "must have all the bytes of their rate"),
    ]
    yield from faults(
        "task {task}",
        [(mask, "slots {first} to {last} " + why) for mask, why in rules],
        task=np.array(capacity.tasks.id, object)[transfers.row],
        first=transfers.first,
        last=transfers.last,
    )
    over = np.flatnonzero(load > rates)
    for n in over[np.unique(contact[over], return_index=True)[1]]:
        cause = f"slot {slot[n]} carries {load[n]:,} bytes, over its capacity of {rates[n]:,}"
        yield f"contact {contact[n]}: {cause}"
