"""Why one task won or lost, in sentences that an operator can pass on to its owner."""

import math
from collections.abc import Iterator
from decimal import Decimal

from clearing.contracts import limits, money
from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Loser, Settlement, Winner
from clearing.errors import InputError, quoted
from clearing.results.reach import reaches
from clearing.results.wording import grouped, period

_MOST_NAMES_LISTED = 5
_PLACEMENTS = {
    "best-fit": "had the least unsold time left",
    "least-contended": "was the least contended",
}


def explain_task(market: Market, settlement: Settlement, task_id: str, for_bidder: bool) -> str:
    """Paragraphs, each on one line. With `for_bidder` they name no other task or satellite."""
    tasks = {task.id: task for task in market.tasks}
    if task_id not in tasks:
        raise InputError(f"the market has no task {quoted(task_id)}")
    case = _Case(market, settlement, tasks, tasks[task_id], for_bidder)
    for winner in settlement.winners:
        if winner.task == task_id:
            return "\n\n".join(case.of_winner(winner))
    return "\n\n".join(case.of_loser(next(row for row in settlement.losers if row.task == task_id)))


class _Case:
    """One task, with what is needed to word its outcome."""

    def __init__(
        self,
        market: Market,
        settlement: Settlement,
        tasks: dict[str, Task],
        task: Task,
        for_bidder: bool,
    ) -> None:
        self._market, self._settlement, self._tasks = market, settlement, tasks
        self._task, self._for_bidder = task, for_bidder
        # A task that had no whole slot was moved past the horizon, so its slots are not its own.
        self._is_outside = task.arrival >= market.slots
        self._reaches = reaches(market, task)
        self._options = [r.station for r in self._reaches if r.most_gb >= task.size_gb]

    def of_winner(self, winner: Winner) -> Iterator[str]:
        yield (
            f"Task {_named(winner.task)} won, and pays {grouped(winner.payment)}: "
            f"{grouped(self._task.size_gb)} GB at {grouped(winner.unit_price)} per GB."
        )
        yield self._request()
        choice = "No other station could carry it."
        if len(self._options) > 1:
            quality = _PLACEMENTS[self._settlement.rules.placement]
            choice = f"Of the stations that had room in its turn, this one {quality}."
        runs = (
            f"\n  {period(self._market, run.first_slot, run.last_slot)} "
            f"at {run.bandwidth_mbps:,.6g} Mbps"
            for run in winner.schedule
        )
        yield f"It is served by station {_named(winner.station)}. {choice}{''.join(runs)}"
        yield self._price(winner)

    def of_loser(self, loser: Loser) -> Iterator[str]:
        verdict = {
            "below_reserve": "its bid is below the reserve price",
            "no_contact": "its satellite sees no station in time",
            "too_large": "it is too large for every station",
            "outbid": "it was outbid",
        }[loser.reason]
        if loser.reason == "no_contact" and self._is_outside:
            verdict = "it has no slot in this round"
        yield f"Task {_named(loser.task)} lost, and pays nothing: {verdict}."
        yield self._request()
        if loser.reason == "below_reserve":
            yield f"Bids under {grouped(self._market.reserve_price)} per GB take no part."
        if loser.price_to_beat is not None:
            yield from self._outbid(loser.price_to_beat)
        elif not self._options:
            yield f"No bid would have won. {self._obstacle()}"

    def _request(self) -> str:
        task = self._task
        when = (
            "" if self._is_outside else f" in {period(self._market, task.arrival, task.deadline)}"
        )
        return (
            f"It bid {grouped(task.bid)} per GB to send {grouped(task.size_gb)} GB from satellite "
            f"{_named(task.satellite)}{when}."
        )

    def _price(self, winner: Winner) -> str:
        price = grouped(winner.unit_price)
        if winner.priced_by is None:
            return (
                "The reserve set its price. Even as the last bidder it would have found room, so "
                f"any bid of {price} or more would have won and paid the same."
            )
        rival = self._tasks[winner.priced_by]
        who = "Another task" if self._for_bidder else f"Task {_named(rival.id)}"
        cause = "Behind that task in the bid order, this one would have found no room."
        if winner.unit_price == rival.bid:
            return (
                f"{who} set its price by bidding {price}. {cause} So any bid above {price} would "
                "have won and paid the same, and any bid below it would have lost."
                f"{self._tie(rival.bid)}"
            )
        return (
            f"{who} set its price. {cause} That task bid {grouped(rival.bid)} and would win a tie, "
            f"so the published price rule charges the market's next bid up, {price}."
        )

    def _outbid(self, price_to_beat: Decimal) -> Iterator[str]:
        # The settlement keeps only the bid of the winner that took the last room.
        suspects = [
            winner.task
            for winner in self._settlement.winners
            if self._tasks[winner.task].bid == price_to_beat
            and winner.station in self._options
            and (price_to_beat > self._task.bid or winner.task < self._task.id)
        ]
        who = "another task"
        if suspects and not self._for_bidder:
            who = f"task {_either(suspects)}"
        price = grouped(price_to_beat)
        yield (
            f"Alone it would fit on station {_either(self._options)}. But tasks are placed from "
            f"the highest bid down, and the last room for it went to {who}, which bid {price}."
            f"{self._tie(price_to_beat)}"
        )
        yield f"With the other bids unchanged, any bid above {price} per GB would have won."

    def _tie(self, other_bid: Decimal) -> str:
        return " Equal bids are taken in order of task id." if other_bid == self._task.bid else ""

    def _obstacle(self) -> str:
        if self._is_outside:
            horizon = period(self._market, 0, self._market.slots - 1)
            return f"The round is {horizon}, and none lies wholly between its arrival and deadline."
        if self._reaches:
            best = max(self._reaches, key=lambda reach: reach.most_gb)
            # Rounded down, so that a task of the size stated does fit.
            most_gb = Decimal(math.floor(best.most_gb * 1000)).scaleb(-3, money.EXACT)
            bookings = ", given what is already booked there" if best.has_bookings else ""
            return (
                "One station must carry a whole task. Even with no other bidder, the best one, "
                f"{_named(best.station)}, could carry only {grouped(most_gb)} GB in time"
                f"{bookings}. Split the task, or give it longer."
            )
        task = self._task
        windows = [
            (max(first - task.deadline, task.arrival - last), first, last, link.station)
            for link in self._market.links
            if link.satellite == task.satellite
            for first, last in link.united_windows()
        ]
        if not windows:
            return "Its satellite has no window at all in this market; check the satellite's name."
        _, first, last, station = min(windows)
        return (
            f"Its satellite's nearest window is {period(self._market, first, last)}, "
            f"at station {_named(station)}."
        )


def _named(identifier: str) -> str:
    return quoted(identifier, limits.MAX_ID_CHARACTERS)


def _either(identifiers: list[str]) -> str:
    names = [_named(identifier) for identifier in identifiers[:_MOST_NAMES_LISTED]]
    if rest := len(identifiers) - len(names):
        names.append(f"{rest:,} more")
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} or {names[-1]}"
