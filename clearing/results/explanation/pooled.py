"""Explaining an outcome where tasks take turns by bid, and one station carries a whole task."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from operator import attrgetter

from clearing.capacity.pooled import AloneInPool, StationReach
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Winner
from clearing.results.explanation.explainer import Explainer, capitalised
from clearing.results.wording import either, gigabytes_at_most, named

_PLACEMENTS = {
    "best-fit": "had the least unsold time left",
    "least-contended": "was the least contended",
}
_TIE = " Equal bids are taken in order of task id."


class PooledExplainer(Explainer):
    def service(self, task: Task, winner: Winner) -> Iterator[str]:
        choice = "No other station could carry it."
        if len(self._options(task)) > 1:
            quality = _PLACEMENTS[self.settlement.rules.placement]
            choice = f"Of the stations that had room in its turn, this one {quality}."
        runs = (
            f"\n  {self.clock.period(run.first_slot, run.last_slot)} "
            f"at {run.bandwidth_mbps:,.6g} Mbps"
            for run in winner.schedule
        )
        yield f"It is served by station {named(winner.station)}. {choice}{''.join(runs)}"

    def rival_price(self, task: Task, rival: Task, price: Decimal) -> str:
        who, paid = capitalised(self.who([rival], task)), self.money(price)
        cause = "Behind that task in the bid order, this one would have found no room."
        if self.settlement.rules.price == "published" and not self.shows(rival, task):
            # The same words either way, or they would tell whether the price is the rival's bid.
            return f"{who} set its price. {cause} The published price rule charges {paid}."
        if price != rival.bid:
            return (
                f"{who} set its price. {cause} That task bid {self.money(rival.bid)} and would win "
                f"a tie, so the published price rule charges the market's next bid up, {paid}."
            )
        return (
            f"{who} set its price by bidding {paid}. {cause} So any bid above {paid} would "
            "have won and paid the same, and any bid below it would have lost."
            f"{_TIE if price == task.bid else ''}"
        )

    def last_room(self, task: Task, price_to_beat: Decimal) -> Iterator[str]:
        # The settlement keeps only the bid of the winner that took the last room.
        options = self._options(task)
        suspects = [
            self.tasks[winner.task]
            for winner in self.settlement.winners
            if self.tasks[winner.task].bid == price_to_beat
            and winner.station in options
            and (price_to_beat > task.bid or winner.task < task.id)
        ]
        yield (
            f"Alone it would fit on station {either(options)}. But tasks are placed from the "
            f"highest bid down, and the last room for it went to {self.who(suspects, task)}, "
            f"which bid {self.money(price_to_beat)}.{_TIE if price_to_beat == task.bid else ''}"
        )

    def shortfall(self, task: Task) -> str | None:
        best = max(self._reaches(task), key=attrgetter("most_gb"))
        if best.most_gb >= task.quantity:
            return None
        bookings = ", given what is already booked there" if best.has_bookings else ""
        return (
            "One station must carry a whole task. Even with no other bidder, the best one, "
            f"{named(best.station)}, could carry only {gigabytes_at_most(best.most_gb)} in time"
            f"{bookings}. Split the task, or give it longer."
        )

    @cached_property
    def _alone(self) -> AloneInPool:
        return AloneInPool(self.market)

    def _reaches(self, task: Task) -> list[StationReach]:
        return sorted(self._alone.reaches(task.satellite, task.arrival, task.deadline))

    def _options(self, task: Task) -> list[str]:
        return [reach.station for reach in self._reaches(task) if reach.most_gb >= task.quantity]
