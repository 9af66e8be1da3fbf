"""By which rule a winner's contacts stand in a loser's way."""

from collections.abc import Sequence
from typing import Literal

from clearing.audit.antennas.alone import Opening
from clearing.contracts.rows import Task
from clearing.results.rows import PlannedContact

Blame = Literal["satellite", "antenna", "setup"]

_MOST_DIRECT_FIRST: tuple[Blame, ...] = ("satellite", "antenna", "setup")


def blame(
    loser: Task, openings: Sequence[Opening], contacts: Sequence[PlannedContact]
) -> tuple[Blame, PlannedContact] | None:
    """The most direct rule and its contact, or None if the contacts touch none of the openings."""
    found: dict[Blame, PlannedContact] = {}
    for contact in contacts:
        for opening in openings:
            first, last, _, path = opening.useful_to((loser.arrival, loser.deadline))
            distance = max(first - contact.last_slot, contact.first_slot - last)
            if contact.satellite == loser.satellite:
                if distance <= 0:
                    found.setdefault("satellite", contact)
            elif contact.station == path.site.station.id and distance <= path.site.setup_slots:
                found.setdefault("antenna" if distance <= 0 else "setup", contact)
    return next(((rule, found[rule]) for rule in _MOST_DIRECT_FIRST if rule in found), None)
