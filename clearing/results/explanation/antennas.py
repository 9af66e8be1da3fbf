"""Explaining an outcome where tasks take turns by score, and contacts hold whole antennas."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from clearing.capacity import Tasks
from clearing.capacity.antennas import (
    AloneOnAntennas,
    Network,
    Opening,
    most_bytes,
    to_bytes,
    to_gb,
)
from clearing.capacity.scores import Scores, WinningScores
from clearing.contracts.market import AntennaMarket
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Settlement, Winner
from clearing.results.antennas import booked_contacts
from clearing.results.explanation.explainer import Explainer, capitalised
from clearing.results.rows import PlannedContact
from clearing.results.wording import counted, gigabytes_at_most, grouped, named, rounded

Blame = Literal["satellite", "antenna", "setup"]

_MOST_DIRECT_FIRST: tuple[Blame, ...] = ("satellite", "antenna", "setup")


_TIE = " Equal scores are taken in order of task id."
_RULES: dict[Blame, str] = {
    "satellite": (
        "That task is on the same satellite, which is in one contact at a time and shares "
        "each slot's bytes among its tasks."
    ),
    "antenna": "That task's contact holds an antenna during a pass that this one needed",
    "setup": "The setup time around that task's contact reaches into a pass that this one needed",
}


class AntennaExplainer(Explainer):
    def __init__(
        self, market: AntennaMarket, settlement: Settlement, tasks: Tasks, for_owner: bool
    ) -> None:
        super().__init__(market, settlement, tasks, for_owner)
        network = Network(market)
        self._alone, self._scores = AloneOnAntennas(network), Scores(network, tasks.values())
        self._winning = WinningScores(self._scores, (tasks[w.task] for w in settlement.winners))
        self._carriers: dict[str, list[tuple[PlannedContact, Decimal]]] = {}
        for contact in sorted(booked_contacts(market, settlement), key=lambda c: c.first_slot):
            for task, volume_gb in contact.loads:
                self._carriers.setdefault(task, []).append((contact, volume_gb))

    def service(self, task: Task, winner: Winner) -> Iterator[str]:
        carriers = self._carriers[task.id]
        lines = (f"\n  {grouped(gb)} GB on {self._place(contact)}" for contact, gb in carriers)
        yield f"It is carried by {counted(len(carriers), 'contact')}:{''.join(lines)}"
        yield self._own_score(task)

    def rival_price(self, task: Task, rival: Task, price: Decimal) -> str:
        who, paid = capitalised(self.who([rival], task)), self.money(price)
        return (
            f"{who}{self._with_score(rival, task)} set its price. Behind that task in the order, "
            f"this one would have found no room. A bid of {paid} would tie their scores, so any "
            "higher bid would have won and paid the same, and any lower one would have lost."
            f"{self._tie(task, rival)}"
        )

    def last_room(self, task: Task, price_to_beat: Decimal) -> Iterator[str]:
        yield self._own_score(task)
        # The settlement keeps only the price that the winner who took the last room sets.
        openings = list(self._alone.openings(task.satellite, task.arrival, task.deadline))
        tied = [self.tasks[winner] for winner in self._winning.setting(task, price_to_beat)]
        blamed = [
            (other, found)
            for other in tied
            if (found := blame(task, openings, [row for row, _ in self._carriers[other.id]]))
        ]
        suspects = [other for other, _ in blamed]
        text = f"Alone it would fit. But the last room for it went to {self.who(suspects, task)}"
        if len(blamed) != 1:
            yield f"{text}, whose turn came earlier.{self._tie(task, tied[-1])}"
            return
        other, (rule, contact) = blamed[0]
        text += f"{self._with_score(other, task).removesuffix(',')}.{self._tie(task, other)} "
        if rule == "satellite":
            yield text + _RULES[rule]
            return
        place = f": {self._place(contact)}" if self.shows(other, task) else ""
        yield (
            f"{text}{_RULES[rule]}{place}. What was left, after setups, carried too little or was "
            "shorter than the minimum contact."
        )

    def shortfall(self, task: Task) -> str | None:
        lifetime, needed = (task.arrival, task.deadline), to_bytes(task.quantity)
        openings = list(self._alone.openings(task.satellite, *lifetime))
        if (most := most_bytes(openings, lifetime)) >= needed:
            return None
        in_view = most_bytes(self._alone.passes(task.satellite, *lifetime), lifetime)
        unbooked = most_bytes((row._replace(least_slots=1) for row in openings), lifetime)
        text = f"Its satellite's passes could carry {_volume(in_view)} in time, one at a time."
        if unbooked < in_view:
            text += f" Bookings, with the setups around them, leave {_volume(unbooked)}."
        if most < unbooked:
            text += f" The stations' minimum contact leaves {_volume(most)}."
        return f"{text} Split the task, or give it longer."

    def _own_score(self, task: Task) -> str:
        minutes = self._scores.antenna_slots[task.id] * self._minutes_per_slot
        return (
            "Tasks take turns from the highest score down. A score is the bid times the size, "
            "divided by the antenna time that the task would need alone, one setup included. "
            f"This one needs {rounded(minutes)} min, so its score is {self._score(task)}."
        )

    def _with_score(self, other: Task, about: Task) -> str:
        return f", with a score of {self._score(other)}," if self.shows(other, about) else ""

    def _score(self, task: Task) -> str:
        per_minute = rounded(self._scores.score(task) / self._minutes_per_slot)
        return " ".join(filter(None, (per_minute, self.market.currency, "a minute")))

    def _tie(self, task: Task, other: Task) -> str:
        return _TIE if self._scores.score(task) == self._scores.score(other) else ""

    def _place(self, contact: PlannedContact) -> str:
        period = self.clock.period(contact.first_slot, contact.last_slot)
        return f"antenna {contact.antenna} of {named(contact.station)} in {period}"

    @property
    def _minutes_per_slot(self) -> Fraction:
        return Fraction(self.clock.slot_seconds, 60)


def _volume(byte_count: int) -> str:
    return gigabytes_at_most(to_gb(byte_count))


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
