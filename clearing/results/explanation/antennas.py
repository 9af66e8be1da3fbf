"""Explaining an outcome where tasks take turns by score, and contacts hold whole antennas."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import numpy as np

from clearing.capacity.antennas import AloneOnAntennas, Opening, to_gb
from clearing.capacity.scores import WinningScores
from clearing.results.explanation.explainer import Explainer, capitalised, need_of
from clearing.results.rows import Outcome
from clearing.results.wording import counted, gigabytes_at_most, grouped, named, quantity, rounded

Contact = dict[str, Any]  # as a settlement's JSON has it
Blame = Literal["satellite", "antenna", "setup"]

_TIE = " Equal scores are taken in order of task id."
_MINUTES_ALONE = (
    "That task is on the same satellite, which is in one contact at a time, and a task of minutes "
    "shares its slots with no other."
)
# The most direct comes first.
_RULES: dict[Blame, str] = {
    "satellite": (
        "That task is on the same satellite, which is in one contact at a time and shares "
        "each slot's bytes among its tasks."
    ),
    "antenna": "That task's contact holds an antenna during a pass that this one needed",
    "setup": "The setup time around that task's contact reaches into a pass that this one needed",
}


class AntennaExplainer(Explainer):
    def service(self, task: Outcome) -> Iterator[str]:
        transfers = self.winners[task.task]["transfers"]
        if task.minutes:
            first = min(row["first_slot"] for row in transfers)
            last = max(row["last_slot"] for row in transfers)
            run = {
                **self._contacts[transfers[0]["contact"]],
                "first_slot": first,
                "last_slot": last,
            }
            yield f"It has {self._place(run)} to itself."
        else:
            carried: Counter[int] = Counter()
            for row in transfers:
                slots = row["last_slot"] - row["first_slot"] + 1
                carried[row["contact"]] += row["bytes_per_slot"] * slots
            lines = (
                f"\n  {grouped(to_gb(carried[index]))} GB on {self._place(self._contacts[index])}"
                for index in self._carriers(task.task)
            )
            yield f"It is carried by {counted(len(carried), 'contact')}:{''.join(lines)}"
        if self.settlement.rules.price != "customer":
            yield self._own_score(task)

    def no_room(self, task: Outcome) -> str:
        minutes = (
            self.capacity.scores.antenna_slots(self.row_of[task.task]) * self._minutes_per_slot
        )
        return (
            f"Alone it would fit, in {rounded(minutes)} min of antenna time with one setup. But "
            "the plan seeks the most margin from all the bids together, and has no room for it."
        )

    def rival_price(self, task: Outcome, rival: int, price: Decimal) -> Iterator[str]:
        who, paid = capitalised(self.who([rival], task)), self.money(price)
        yield (
            f"{who}{self._with_score(rival, task)} set its price. Behind that task in the order, "
            f"this one would have found no room. A bid of {paid} would tie their scores, so any "
            "higher bid would have won and paid the same, and any lower one would have lost."
            f"{self._tie(task, rival)}"
        )

    def last_room(self, task: Outcome, price_to_beat: Decimal) -> Iterator[str]:
        yield self._own_score(task)
        # The settlement keeps only the price that the winner who took the last room sets.
        tied = self._winning.setting(self.row_of[task.task], price_to_beat)
        openings = list(self._alone.openings(need_of(task)))
        blamed = [(other, found) for other in tied if (found := self._blame(task, openings, other))]
        suspects = [other for other, _ in blamed]
        text = f"Alone it would fit. But the last room for it went to {self.who(suspects, task)}"
        if len(blamed) != 1:
            yield f"{text}, whose turn came earlier.{self._tie(task, tied[-1])}"
            return
        other, (rule, contact) = blamed[0]
        text += f"{self._with_score(other, task).removesuffix(',')}.{self._tie(task, other)} "
        if rule == "satellite":
            has_minutes = task.minutes or self.tasks.minutes.at(other)
            yield text + (_MINUTES_ALONE if has_minutes else _RULES[rule])
            return
        place = f": {self._place(contact)}" if self.shows(other, task) else ""
        too_little = "had no unbroken run as long," if task.minutes else "carried too little"
        yield (
            f"{text}{_RULES[rule]}{place}. What was left, after setups, {too_little} or was "
            "shorter than the minimum contact."
        )

    def shortfall(self, task: Outcome) -> str:
        need, alone = need_of(task), self._alone

        def words(most: Decimal) -> str:
            return quantity(None, most) if task.minutes else gigabytes_at_most(most)

        in_view, most = alone.most_in(alone.passes(need), need), alone.most(need)
        unbooked = alone.most_in(
            (row._replace(least_slots=1) for row in alone.openings(need)), need
        )
        text = f"Its satellite's passes could carry {words(in_view)} in time, one at a time."
        if task.minutes:
            text = f"The longest of its satellite's passes has {words(in_view)} in time."
        if unbooked < in_view:
            text += f" Bookings, with the setups around them, leave {words(unbooked)}."
        if most < unbooked:
            text += f" The stations' minimum contact leaves {words(most)}."
        return text

    @cached_property
    def _alone(self) -> AloneOnAntennas:
        return AloneOnAntennas(self.capacity.network)

    @cached_property
    def _contacts(self) -> list[Contact]:
        return list(self.settlement.plain("contacts"))

    @cached_property
    def _winning(self) -> WinningScores:
        return WinningScores(self.capacity.scores, np.array([self.row_of[w] for w in self.winners]))

    def _carriers(self, winner: str) -> list[int]:
        """Its contacts, earliest first."""
        indexes = {row["contact"] for row in self.winners[winner]["transfers"]}
        return sorted(indexes, key=lambda index: self._contacts[index]["first_slot"])

    def _blame(
        self, loser: Outcome, openings: Sequence[Opening], winner: int
    ) -> tuple[Blame, Contact] | None:
        """The most direct rule by which one of a winner's contacts touches these openings."""
        found: dict[Blame, Contact] = {}
        for index in self._carriers(self.tasks.id[winner]):
            contact = self._contacts[index]
            for first, last, _, link in openings:
                site = self.capacity.network.site_of[link]
                distance = max(first - contact["last_slot"], contact["first_slot"] - last)
                if contact["satellite"] == loser.satellite:
                    if distance <= 0:
                        found.setdefault("satellite", contact)
                elif contact["station"] == site.station.id and distance <= site.setup_slots:
                    found.setdefault("antenna" if distance <= 0 else "setup", contact)
        return next(((rule, found[rule]) for rule in _RULES if rule in found), None)

    def _own_score(self, task: Outcome) -> str:
        row = self.row_of[task.task]
        minutes = self.capacity.scores.antenna_slots(row) * self._minutes_per_slot
        return (
            "Tasks take turns from the highest score down. A score is the bid times the "
            f"{'minutes' if task.minutes else 'size'}, divided by the antenna time that the task "
            "would need alone, one setup included. "
            f"This one needs {rounded(minutes)} min, so its score is {self._score(row)}."
        )

    def _with_score(self, other: int, about: Outcome) -> str:
        return f", with a score of {self._score(other)}," if self.shows(other, about) else ""

    def _score(self, row: int) -> str:
        per_minute = rounded(self.capacity.scores.score(row) / self._minutes_per_slot)
        return " ".join(filter(None, (per_minute, self.market.currency, "a minute")))

    def _tie(self, task: Outcome, other: int) -> str:
        score = self.capacity.scores.score
        return _TIE if score(self.row_of[task.task]) == score(other) else ""

    def _place(self, contact: Contact) -> str:
        period = self.clock.period(contact["first_slot"], contact["last_slot"])
        return f"antenna {contact['antenna']} of {named(contact['station'])} in {period}"

    @property
    def _minutes_per_slot(self) -> Fraction:
        return Fraction(self.clock.slot_seconds, 60)
