"""Could the antennas and the satellites fly these contacts?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from clearing.audit.antennas.network import Network
from clearing.audit.spans import overlapping
from clearing.errors import quoted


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
