"""What a market on antennas offers, and the rules of a valid plan, slot by slot."""

from collections import defaultdict
from fractions import Fraction
from itertools import groupby
from math import ceil, floor

BOOKED = object()  # holds an antenna's slot in place of a satellite


def exact(number):
    return Fraction(str(number))


def bytes_of(task):
    return ceil(exact(task["size_gb"]) * 10**9)


def quantity_of(task):
    return exact(task.get("minutes") or task["size_gb"])


def may_use(task, station):
    return station in task.get("stations", [station])


def slots_of(row):
    return range(row["first_slot"], row["last_slot"] + 1)


def runs_in(slots):
    """Some slots as the fewest ranges."""
    groups = groupby(enumerate(sorted(slots)), lambda pair: pair[1] - pair[0])
    lists = ([slot for _, slot in group] for _, group in groups)
    return [range(run[0], run[-1] + 1) for run in lists]


class Ground:
    """An antenna is (station, number), and a plan is {(antenna, slot): satellite}."""

    def __init__(self, document):
        self.slots, seconds = document["slots"], document["slot_seconds"]
        self.slot_minutes = Fraction(seconds, 60)
        self.antennas, self.setup, self.min_contact = [], {}, {}
        self.booked, self.busy = {}, set()
        stations = {row["id"]: row for row in document["stations"]}
        for name, row in sorted(stations.items()):
            self.antennas += [(name, number + 1) for number in range(row["antennas"])]
            self.setup[name] = ceil(row.get("setup_seconds", 0) / seconds)
            self.min_contact[name] = max(ceil(row.get("min_contact_seconds", 0) / seconds), 1)
            for booking in row.get("booked", ()):
                self._book(row, booking)

        self.rates = defaultdict(dict)  # [satellite, station][slot in view] -> bytes
        for link in document["links"]:
            full = exact(stations[link["station"]]["bandwidth_mbps"]) * seconds * 125_000
            full *= exact(link.get("efficiency", 1))
            shares = {
                slot: exact(share)
                for first, last, share in link.get("profile", ())
                for slot in range(first, last + 1)
            }
            self.rates[link["satellite"], link["station"]] = {
                slot: floor(full * shares.get(slot, 1))
                for first, last in link["windows"]
                for slot in range(first, last + 1)
            }

    def _book(self, station, booking):
        for slot in slots_of(booking):
            self.busy.add((booking.get("satellite"), slot))
            for number in range(1, station["antennas"] + 1):
                if booking.get("antenna") in (None, number):
                    self.booked[(station["id"], number), slot] = BOOKED

    def slots_asked(self, task):
        return ceil(exact(task["minutes"]) / self.slot_minutes)

    def holder(self, plan, antenna, slot):
        return plan.get((antenna, slot)) or self.booked.get((antenna, slot))

    def may_track(self, plan, antenna, slot, satellite):
        """Whether the satellite is in view and not booked, with the setup clear of all others."""
        setup = self.setup[antenna[0]]
        near = {self.holder(plan, antenna, t) for t in range(slot - setup, slot + setup + 1)}
        in_view = slot in self.rates[satellite, antenna[0]]
        is_booked = (antenna, slot) in self.booked or (satellite, slot) in self.busy
        return in_view and not is_booked and near <= {None, satellite}

    def is_valid(self, plan):
        in_contact = {(satellite, slot) for (_, slot), satellite in plan.items()}
        return (
            len(in_contact) == len(plan)
            and all(len(run) >= self.min_contact[a[0]] for a, run, _ in contacts_of(plan))
            and all(self.may_track(plan, *place, satellite) for place, satellite in plan.items())
        )


def contacts_of(plan):
    """(antenna, slots, satellite), by antenna and time."""
    held = defaultdict(list)
    for (antenna, slot), satellite in plan.items():
        held[antenna, satellite].append(slot)
    contacts = [(key[0], run, key[1]) for key, slots in held.items() for run in runs_in(slots)]
    return sorted(contacts, key=lambda contact: (contact[0], contact[1].start))


def plan_of(contacts):
    """From a settlement's rows. Two contacts in one slot of an antenna fail an assertion."""
    plan = {
        ((row["station"], row["antenna"]), slot): row["satellite"]
        for row in contacts
        for slot in slots_of(row)
    }
    assert len(plan) == sum(len(slots_of(row)) for row in contacts)
    return plan


def spare_bytes(ground, contacts, transfers):
    """[satellite, slot] -> what a settlement's transfers leave of a contact's slot."""
    spare = {
        (satellite, slot): ground.rates[satellite, antenna[0]][slot]
        for (antenna, slot), satellite in plan_of(contacts).items()
    }
    for row in transfers:
        for slot in slots_of(row):
            spare[contacts[row["contact"]]["satellite"], slot] -= row["bytes_per_slot"]
    return spare


def used_slots(contacts, transfers):
    """The (satellite, slot) pairs that some transfer lists, if only for no bytes."""
    return {(contacts[row["contact"]]["satellite"], t) for row in transfers for t in slots_of(row)}
