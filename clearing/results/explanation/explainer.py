"""The parts of an explanation that are the same in every model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from clearing.capacity import Capacity, Need
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import EXACT, times
from clearing.contracts.settlement import Settlement
from clearing.results.bills import round_to_unit
from clearing.results.brief import mend, share_in_brief, under_reserve, why_lost
from clearing.results.rows import Clock, Outcome
from clearing.results.view import have_one_owner, ladders_of, outcomes_of
from clearing.results.wording import amount, either, named, percent, quantity

_BAR_CHARACTERS = 30


class Explainer(ABC):
    """Words outcomes as paragraphs, for each task's owner or else for the operator.

    Other tasks are named by their rows in the market.
    """

    def __init__(self, capacity: Capacity, settlement: Settlement, for_owner: bool) -> None:
        self.capacity, self.settlement, self._for_owner = capacity, settlement, for_owner
        self.market, self.tasks, self.row_of = capacity.market, capacity.tasks, capacity.row_of
        self.clock = Clock.of(self.market)
        self.winners = {row["task"]: row for row in settlement.plain("winners")}
        self._ladders = {row.customer: row for row in ladders_of(capacity, settlement)}
        self._charted: set[str] = set()

    def explain(self, task_ids: Sequence[str]) -> Iterator[str]:
        settled = self.winners | {row["task"]: row for row in self.settlement.plain("losers")}
        rule = self.settlement.rules.price
        for task in outcomes_of(
            self.capacity, [settled[name] for name in task_ids], rule, for_owners=False
        ):
            paragraphs = self._of_winner(task) if task.outcome == "won" else self._of_loser(task)
            yield "\n\n".join(paragraphs)

    @abstractmethod
    def service(self, task: Outcome) -> Iterator[str]:
        """Where and when a winner is served."""

    @abstractmethod
    def rival_price(self, task: Outcome, rival: int, price: Decimal) -> Iterator[str]:
        """How the rival set a winner's price."""

    @abstractmethod
    def last_room(self, task: Outcome, price_to_beat: Decimal) -> Iterator[str]:
        """Who left no room for a task that would have fitted alone."""

    @abstractmethod
    def no_room(self, task: Outcome) -> str:
        """The same under the `customer` rule, which keeps no trace of who it was."""

    @abstractmethod
    def shortfall(self, task: Outcome) -> str:
        """Why a task with a window in its lifetime does not fit alone."""

    def money(self, number: Decimal | None) -> str:
        return amount(number or Decimal(0), self.market.currency)

    def shows(self, other: int, about: Outcome) -> bool:
        """Whether the reader of this explanation may know of another task."""
        return not self._for_owner or self._is_own(other, about)

    def who(self, others: Sequence[int], about: Outcome) -> str:
        """Names a task that is known to be one of these, as far as the reader may know."""
        if not others or not all(self.shows(other, about) for other in others):
            return "another task"
        is_own = all(self._is_own(other, about) for other in others)
        names = either([self.tasks.id[other] for other in others])
        return f"the same customer's own task {names}" if is_own else f"task {names}"

    def _is_own(self, other: int, about: Outcome) -> bool:
        is_same = self.tasks.id[other] == about.task
        return is_same or have_one_owner(about.customer, self.tasks.customer.at(other))

    def _per_unit(self, price: Decimal | None, task: Outcome) -> str:
        return f"{self.money(price)} per {task.unit}"

    def _of_winner(self, task: Outcome) -> Iterator[str]:
        yield (
            f"Task {named(task.task)} won, and pays {self.money(task.payment)}: "
            f"{quantity(task.size_gb, task.minutes)} at {self._per_unit(task.unit_price, task)}."
        )
        yield self._request(task)
        yield from self.service(task)
        if task.price_set_by == "share":
            reserve = self.capacity.reserves[self.row_of[task.task]]
            yield f"{self._margin(task)} Its reserve is {self._per_unit(reserve, task)}."
            yield from self._ladder(task)
        elif task.priced_by is not None and task.unit_price is not None:
            yield from self.rival_price(task, self.row_of[task.priced_by], task.unit_price)
        else:
            yield (
                "The reserve set its price. Even at that bid it would have found room, so any bid "
                f"of {self.money(task.unit_price)} or more would have won and paid the same."
            )
        if task.reserve is not None and not task.minutes:
            yield under_reserve(task, self._per_unit(task.reserve, task))

    def _of_loser(self, task: Outcome) -> Iterator[str]:
        if task.outcome == "below_reserve":
            is_too_large = self.capacity.reach.obstacle(need_of(task)) == "too_large"
            is_booked = is_too_large and self.capacity.is_already_booked(need_of(task))
            task = task._replace(already_booked=is_booked)
        cause = why_lost(task, self.clock, isinstance(self.market, AntennaMarket))
        yield f"Task {named(task.task)} lost, and pays nothing: {cause}."
        yield self._request(task)
        if task.outcome == "below_reserve":
            reserve = self.capacity.reserves[self.row_of[task.task]]
            yield under_reserve(task, self._per_unit(reserve, task))
        if task.price_to_beat is not None:
            yield from self.last_room(task, task.price_to_beat)
            price = self._per_unit(task.price_to_beat, task)
            yield f"With the other bids unchanged, any bid above {price} would have won."
        elif task.outcome == "outbid":
            yield self.no_room(task)
            yield f"{self._margin(task)} This price rule gives no one bid that would have won."
        elif (obstacle := self.capacity.reach.obstacle(need_of(task))) == "no_contact":
            yield f"No bid would have won. {self._out_of_view(task)}"
        elif obstacle:
            yield f"No bid would have won. {self.shortfall(task)} {mend(task)}"

    def _margin(self, task: Outcome) -> str:
        above_reserve = EXACT.subtract(task.bid, self.capacity.reserves[self.row_of[task.task]])
        margin = self.money(times(above_reserve, task.quantity))
        return f"Its margin, which is all that it bid above the reserve, is {margin}."

    def _ladder(self, task: Outcome) -> Iterator[str]:
        """The chart stands only with the first of a customer's tasks."""
        ladder = self._ladders[task.customer or task.satellite]
        yield share_in_brief(ladder)
        if ladder.customer in self._charted or not max(ladder.margins):
            return
        self._charted.add(ladder.customer)
        rows = []
        steps = zip(ladder.levels, ladder.margins, strict=True)
        for margin, alike in groupby(steps, key=itemgetter(1)):
            levels = [percent(level) for level, _ in alike]
            bar = "#" * math.ceil(margin / max(ladder.margins) * _BAR_CHARACTERS)
            words = self.money(round_to_unit(margin, self.market.currency))
            rows.append((" to ".join(dict.fromkeys((levels[0], levels[-1]))), words, bar))
        left, right = (max(len(row[index]) for row in rows) for index in (0, 1))
        lines = (f"\n  {a:>{left}}  {b:>{right}}  {bar}".rstrip() for a, b, bar in rows)
        yield (
            "Its ladder gives the margin that it would still win if each of its bids went only "
            f"this far above the reserve:{''.join(lines)}"
        )

    def _request(self, task: Outcome) -> str:
        # A task that had no whole slot was moved past the horizon, so its slots are not its own.
        is_outside = task.arrival >= self.clock.slots
        when = "" if is_outside else f" in {self.clock.period(task.arrival, task.deadline)}"
        where = f", at station {either(sorted(set(task.stations)))}" if task.stations else ""
        asked = quantity(task.size_gb, task.minutes)
        what = f"for {asked} of unbroken contact with" if task.minutes else f"to send {asked} from"
        bid = self._per_unit(task.bid, task)
        return f"It bid {bid} {what} satellite {named(task.satellite)}{when}{where}."

    def _out_of_view(self, task: Outcome) -> str:
        if task.arrival >= self.clock.slots:
            horizon = self.clock.period(0, self.clock.slots - 1)
            return f"The round is {horizon}, and none lies wholly between its arrival and deadline."
        windows = self.capacity.windows
        at_any_time = need_of(task)._replace(arrival=0, deadline=self.clock.slots)
        others = [
            (max(first - task.deadline, task.arrival - last), first, last, windows.station_of[link])
            for link, first, last in windows.in_view(at_any_time)
        ]
        if not others:
            return (
                "Its satellite never passes over a station that it can use in this round. "
                "If it should, check its name, its orbit and its links in the market."
            )
        _, first, last, station = min(others)
        period, there = self.clock.period(first, last), " at its stations" if task.stations else ""
        return f"Its satellite's nearest window{there} is {period}, at station {named(station)}."


def need_of(task: Outcome) -> Need:
    return Need._make(getattr(task, name) for name in Need._fields)


def capitalised(phrase: str) -> str:
    return phrase[0].upper() + phrase[1:]
