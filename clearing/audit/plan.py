"""Is a plan on antennas valid? A plan is contacts and transfers; prices play no part in it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from clearing.capacity import Tasks
from clearing.capacity.antennas import Network, Path, to_bytes
from clearing.capacity.spans import overlapping
from clearing.contracts.market import AntennaMarket
from clearing.contracts.rows import Task
from clearing.errors import quoted

Row = Mapping[str, Any]  # as a settlement's JSON has it


class Contact(NamedTuple):
    """Contacts sort by time."""

    first_slot: int
    last_slot: int
    station: str
    antenna: int
    satellite: str


def own_fault(network: Network, contact: Contact) -> str | None:
    """What is wrong with a contact even if there is no other."""
    first, last, station, antenna, satellite = contact
    path = network.paths(satellite).get(station)
    if path is None:
        return f"satellite {quoted(satellite)} has no link to station {quoted(station)}"
    site, slots = path.site, f"slots {first} to {last}"
    if not 1 <= antenna <= site.station.antennas:
        return f"station {quoted(station)} has no antenna {antenna}"
    if last < first:
        return f"{slots} run backwards"
    windows = overlapping(path.windows, first, first)
    if not windows or windows[0][1] < last:
        return f"{slots} are outside the windows of its link"
    if last - first + 1 < site.least_slots:
        return f"{slots} are shorter than the minimum contact of {site.least_slots} slots"
    if overlapping(site.booked[antenna - 1], first, last):
        return f"{slots} overlap a booking of its antenna"
    if overlapping(site.closed[antenna - 1], first, last):
        return f"{slots} leave less than the setup time to a booking of its antenna"
    if overlapping(network.busy(satellite), first, last):
        return f"{slots} overlap a booking of its satellite"
    return None


def check_neighbours(network: Network, contacts: Sequence[Contact]) -> Iterator[str]:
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


def _turn_fault(earlier: Contact, later: Contact, setup_slots: int) -> str | None:
    free_slots = later.first_slot - earlier.last_slot - 1
    if free_slots < 0:
        return f"both hold one antenna in slot {later.first_slot}"
    if earlier.satellite == later.satellite:
        return None if free_slots else "they touch, and so must be one contact"
    if free_slots < setup_slots:
        return f"the setup takes {setup_slots} slots, but they leave {free_slots}"
    return None


def check_transfers(
    network: Network, tasks: Tasks, contacts: list[Contact], winners: Iterable[Row]
) -> Iterator[str]:
    """The contacts must have passed their own checks."""
    # For each contact, by how many bytes its load rises in a slot.
    rises: list[dict[int, int]] = [defaultdict(int) for _ in contacts]
    waiting = dict(tasks)
    for winner in winners:
        task = waiting.pop(winner["task"], None)
        if task is None:
            yield f"task {quoted(winner['task'])}: is not in the market, or is served twice"
            continue
        carried = 0
        for transfer in winner["transfers"]:
            index, rate = transfer["contact"], transfer["bytes_per_slot"]
            first, last = transfer["first_slot"], transfer["last_slot"]
            carried += rate * (last - first + 1)
            if not 0 <= index < len(contacts):
                yield f"task {quoted(task.id)}: there is no contact {index}"
            elif cause := _fault(task, contacts[index], first, last, rate):
                yield f"task {quoted(task.id)}: slots {first} to {last} of contact {index} {cause}"
            else:
                rises[index][first] += rate
                rises[index][last + 1] -= rate
        if carried != (needed := to_bytes(task.quantity)):
            yield f"task {quoted(task.id)}: its transfers carry {carried:,} bytes, not {needed:,}"
    for index, contact in enumerate(contacts):
        if cause := _overload(network.paths(contact.satellite)[contact.station], rises[index]):
            yield f"contact {index}: {cause}"


def _fault(task: Task, contact: Contact, first: int, last: int, rate: int) -> str | None:
    if contact.satellite != task.satellite:
        return "are another satellite's"
    if last < first:
        return "run backwards"
    if first < contact.first_slot or last > contact.last_slot:
        return f"leave that contact, {contact.first_slot} to {contact.last_slot}"
    if first < task.arrival or last > task.deadline:
        return f"leave its lifetime, {task.arrival} to {task.deadline}"
    return None if rate > 0 else "carry nothing"


def _overload(path: Path, rises: Mapping[int, int]) -> str | None:
    load = 0
    for first, end in pairwise(sorted(rises)):
        load += rises[first]
        for slot, _, rate in path.steps(first, end - 1):
            if load > rate:
                return f"slot {slot} carries {load:,} bytes, over its capacity of {rate:,}"
    return None


def check_plan(market: AntennaMarket, contacts: Sequence[Row], winners: Sequence[Row]) -> list[str]:
    """The faults of any plan for a market's tasks, whichever method made it.

    The rows are as in a settlement, in any order. A winner needs only `task` and `transfers`.
    """
    tasks = {task.id: task for task in market.tasks}
    return list(plan_faults(Network(market), tasks, contacts, winners))


def plan_faults(
    network: Network, tasks: Tasks, contact_rows: Sequence[Row], winners: Sequence[Row]
) -> Iterator[str]:
    contacts = list(map(Contact._make, map(itemgetter(*Contact._fields), contact_rows)))
    faults = [
        f"contact {index}: {cause}"
        for index, contact in enumerate(contacts)
        if (cause := own_fault(network, contact))
    ]
    # Each check relies on those before it, to be safe and quick on any file.
    yield from (
        faults
        or list(check_neighbours(network, contacts))
        or check_transfers(network, tasks, contacts, winners)
    )


def check_listing(contacts: Sequence[Row], winners: Sequence[Row]) -> Iterator[str]:
    """What a settlement owes beyond a valid plan."""
    places = list(map(itemgetter("station", "antenna", "first_slot"), contacts))
    if places != sorted(places):
        yield "contacts: not sorted by station, antenna and time"
    used = {transfer["contact"] for winner in winners for transfer in winner["transfers"]}
    yield from (f"contact {n}: carries no task" for n in range(len(contacts)) if n not in used)
