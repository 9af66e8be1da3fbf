"""The parts of an explanation that are the same in every model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal

from clearing.capacity import Tasks
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Loser, Settlement, Winner
from clearing.results.brief import why_lost
from clearing.results.rows import Clock
from clearing.results.view import have_one_owner, may_see, outcome_of
from clearing.results.wording import amount, either, grouped, named


class Explainer(ABC):
    """Words outcomes as paragraphs, for each task's owner or else for the operator."""

    def __init__(self, market: Market, settlement: Settlement, tasks: Tasks, for_owner: bool):
        self.market, self.settlement, self.tasks = market, settlement, tasks
        self.clock, self._for_owner = Clock.of(market), for_owner

    def paragraphs(self, row: Winner | Loser) -> Iterator[str]:
        task = self.tasks[row.task]
        return self._of_loser(task, row) if isinstance(row, Loser) else self._of_winner(task, row)

    @abstractmethod
    def service(self, task: Task, winner: Winner) -> Iterator[str]:
        """Where and when a winner is served."""

    @abstractmethod
    def rival_price(self, task: Task, rival: Task, price: Decimal) -> str:
        """How the rival set a winner's price."""

    @abstractmethod
    def last_room(self, task: Task, price_to_beat: Decimal) -> Iterator[str]:
        """Who left no room for a task that would have fitted alone."""

    @abstractmethod
    def shortfall(self, task: Task) -> str | None:
        """Why a task with a window in its lifetime does not fit alone; None if it does."""

    def money(self, number: Decimal) -> str:
        return amount(number, self.market.currency)

    def shows(self, other: Task, about: Task) -> bool:
        return may_see(other, about, self._for_owner)

    def who(self, others: Sequence[Task], about: Task) -> str:
        """Names a task that is known to be one of these, as far as the reader may know."""
        if not others or not all(self.shows(other, about) for other in others):
            return "another task"
        is_own = all(have_one_owner(about, other) for other in others)
        names = either([other.id for other in others])
        return f"the same customer's own task {names}" if is_own else f"task {names}"

    def _of_winner(self, task: Task, winner: Winner) -> Iterator[str]:
        price = self.money(winner.unit_price)
        yield (
            f"Task {named(task.id)} won, and pays {self.money(winner.payment)}: "
            f"{grouped(task.quantity)} GB at {price} per GB."
        )
        yield self._request(task)
        yield from self.service(task, winner)
        if winner.priced_by is not None:
            yield self.rival_price(task, self.tasks[winner.priced_by], winner.unit_price)
        else:
            yield (
                "The reserve set its price. Even at that bid it would have found room, so "
                f"any bid of {price} or more would have won and paid the same."
            )

    def _of_loser(self, task: Task, loser: Loser) -> Iterator[str]:
        outcome = outcome_of(loser, self.tasks, self._for_owner)
        cause = why_lost(outcome, self.clock, isinstance(self.market, AntennaMarket))
        yield f"Task {named(task.id)} lost, and pays nothing: {cause}."
        yield self._request(task)
        if loser.reason == "below_reserve":
            yield f"Bids under {self.money(self.market.reserve_price)} per GB take no part."
        if loser.price_to_beat is not None:
            yield from self.last_room(task, loser.price_to_beat)
            price = self.money(loser.price_to_beat)
            yield f"With the other bids unchanged, any bid above {price} per GB would have won."
        elif obstacle := self._out_of_view(task) or self.shortfall(task):
            yield f"No bid would have won. {obstacle}"

    def _request(self, task: Task) -> str:
        # A task that had no whole slot was moved past the horizon, so its slots are not its own.
        is_outside = task.arrival >= self.clock.slots
        when = "" if is_outside else f" in {self.clock.period(task.arrival, task.deadline)}"
        return (
            f"It bid {self.money(task.bid)} per GB to send {grouped(task.quantity)} GB from "
            f"satellite {named(task.satellite)}{when}."
        )

    def _out_of_view(self, task: Task) -> str | None:
        if task.arrival >= self.clock.slots:
            horizon = self.clock.period(0, self.clock.slots - 1)
            return f"The round is {horizon}, and none lies wholly between its arrival and deadline."
        windows = [
            (max(first - task.deadline, task.arrival - last), first, last, link.station)
            for link in self.market.links
            if link.satellite == task.satellite
            for first, last in link.united_windows()
        ]
        if not windows:
            return (
                "Its satellite never passes over a station that it can use in this round. "
                "If it should, check its name, its orbit and its links in the market."
            )
        distance, first, last, station = min(windows)
        if distance <= 0:
            return None
        period = self.clock.period(first, last)
        return f"Its satellite's nearest window is {period}, at station {named(station)}."


def capitalised(phrase: str) -> str:
    return phrase[0].upper() + phrase[1:]
