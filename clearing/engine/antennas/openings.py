"""Openings: the stretches of an antenna's time in which a task could add to its contacts.

Any runs from a task's openings make a valid plan, if they do not overlap in time and each is
allowed, which is to say long enough or joined to a contact that the satellite has.
"""

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import ENDLESS, Book, Row
from clearing.engine.antennas.schedule import IDLE, Schedule, layer_at
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import step

# A set of one station's antennas is some bits of this. Antennas eight apart share a bit.
EVERY_ANTENNA = 255
# One more bit stands for the satellite's own contacts, in a pass or just beside it.
OWN_CONTACTS = 256

OPENING = np.dtype(
    [
        (field, np.int64)
        for field in (
            *("pass", "antenna", "first", "end"),
            *("station", "setup", "min_contact", "base"),  # as its pass has them
            *("arrival", "end_of_life"),  # the task's
            *("free_from", "free_until"),  # the antenna's nearest claims, if they are near
            *("joins_before", "joins_after"),  # whether a contact of the satellite touches it
            *("same_first", "next_start", "lead", "lead_first"),  # for fit.most_bytes
            *("part_first", "part_end", "part_bytes", "part_yield"),  # for runs.best_part
        )
    ]
)


@step
def bit_of(antenna: int) -> int:
    return 1 << (antenna & 7)


@step
def add_openings(
    book: Book,
    schedule: Schedule,
    task: Row,
    index: int,
    skipped: int,
    turn: int,
    openings: Records,
    count: int,
) -> int:
    """Add the task's openings in one pass to the `count` that there are. Returns the new count.

    `skipped` has the bits of antennas to pass over, and OWN_CONTACTS if there are none.
    """
    window, satellite = book.passes[index], task["satellite"]
    setup, min_contact = window["setup"], window["min_contact"]
    # A run need never reach further out of the lifetime than this to be long enough.
    first = max(window["first"], task["arrival"] - min_contact + 1)
    end = min(window["end"], task["end"] + min_contact - 1)
    may_join = not skipped & OWN_CONTACTS
    for antenna in range(window["first_antenna"], window["end_antenna"]):
        if skipped & bit_of(antenna):
            continue
        claims, slot = schedule.claims[antenna], first
        while slot < end:
            if claims[slot] < turn:
                slot += 1
                continue
            free_from, free_until = _free_around(claims, slot, end, sellable_gap(window), turn)
            if not may_join and free_until - free_from < sellable_gap(window):
                slot = free_until
                continue
            own_before = may_join and _tracks(schedule, antenna, satellite, free_from - 1, turn)
            own_after = may_join and _tracks(schedule, antenna, satellite, free_until, turn)
            start = max(first, free_from if own_before else free_from + setup)
            limit = min(end, free_until if own_after else free_until - setup)
            while start < limit:
                stop = start
                while stop < limit and layer_at(schedule, satellite, stop, turn) == IDLE:
                    stop += 1
                opening = openings[count]
                opening["first"], opening["end"], opening["min_contact"] = start, stop, min_contact
                opening["arrival"], opening["end_of_life"] = task["arrival"], task["end"]
                opening["joins_before"] = own_before and start == free_from
                opening["joins_after"] = own_after and stop == free_until
                if is_useful(opening):
                    opening["pass"], opening["antenna"], opening["setup"] = index, antenna, setup
                    opening["station"], opening["base"] = window["station"], window["base"]
                    opening["free_from"], opening["free_until"] = free_from, free_until
                    opening["part_bytes"] = ENDLESS
                    count += 1
                start = stop + 1
            slot = free_until
    return count


@step
def sellable_gap(place: Row) -> int:
    """The shortest gap between two claims that holds a contact, at a pass or an opening."""
    slots: int = 2 * place["setup"] + place["min_contact"]
    return slots


@step
def _free_around(claims: Indexes, slot: int, end: int, reach: int, turn: int) -> tuple[int, int]:
    """The free stretch that holds a slot, followed up to `reach` before it and after `end`."""
    free_from, free_until = slot, slot + 1
    while free_from > max(slot - reach, 0) and claims[free_from - 1] >= turn:
        free_from -= 1
    while free_until < min(end + reach, len(claims)) and claims[free_until] >= turn:
        free_until += 1
    # The horizon's ends are not claims, and need no setup.
    return (
        free_from if free_from > 0 else -reach,
        free_until if free_until < len(claims) else free_until + reach,
    )


@step
def _tracks(schedule: Schedule, antenna: int, satellite: int, slot: int, turn: int) -> bool:
    if not 0 <= slot < schedule.top.shape[1]:
        return False
    return bool(schedule.layers[layer_at(schedule, satellite, slot, turn)]["antenna"] == antenna)


@step
def is_useful(opening: Row) -> bool:
    """Whether it has a slot of the task's lifetime, and is allowed as a whole."""
    first, end = opening["first"], opening["end"]
    in_lifetime = max(first, opening["arrival"]) < min(end, opening["end_of_life"])
    return bool(in_lifetime and first <= latest_start(opening, end))


@step
def latest_start(opening: Row, end: int) -> int:
    """A run of the opening that has this end is allowed just if it starts no later than this."""
    if opening["joins_after"] and end == opening["end"]:
        return end - 1
    start: int = end - opening["min_contact"]
    return max(start, opening["first"]) if opening["joins_before"] else start


@step
def bytes_before(carried: Integers, opening: Row, slot: int) -> int:
    """A running sum along the opening, in which only the task's lifetime counts."""
    total: int = carried[
        opening["base"] + min(max(slot, opening["arrival"]), opening["end_of_life"])
    ]
    return total


@step
def bytes_in(carried: Integers, opening: Row, first: int, end: int) -> int:
    """What a run of the opening can carry of the task."""
    return bytes_before(carried, opening, end) - bytes_before(carried, opening, first)
