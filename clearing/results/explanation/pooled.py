"""Explaining an outcome where tasks take turns by bid, and one station carries a whole task."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from operator import attrgetter

from clearing.capacity.pooled import AloneInPool, StationReach
from clearing.results.explanation.explainer import Explainer, capitalised, need_of
from clearing.results.rows import Outcome
from clearing.results.wording import either, gigabytes_at_most, named

_PLACEMENTS = {
    "best-fit": "had the least unsold time left",
    "least-contended": "was the least contended",
}
_TIE = " Equal bids are taken in order of task id."


class PooledExplainer(Explainer):
    def service(self, task: Outcome) -> Iterator[str]:
        winner = self.winners[task.task]
        choice = f"No other station{' of its list' if task.stations else ''} could carry it."
        if len(self._options(task)) > 1:
            quality = _PLACEMENTS[self.settlement.rules.placement]
            choice = f"Of the stations that had room in its turn, this one {quality}."
        runs = (
            f"\n  {self.clock.period(run['first_slot'], run['last_slot'])} "
            f"at {run['bandwidth_mbps']:,.6g} Mbps"
            for run in winner["schedule"]
        )
        yield f"It is served by station {named(winner['station'])}. {choice}{''.join(runs)}"

    def rival_price(self, task: Outcome, rival: int, price: Decimal) -> Iterator[str]:
        who, paid = capitalised(self.who([rival], task)), self.money(price)
        cause = "Behind that task in the bid order, this one would have found no room."
        if self.settlement.rules.price == "published" and not self.shows(rival, task):
            # The same words either way, or they would tell whether the price is the rival's bid.
            yield f"{who} set its price. {cause} The published price rule charges {paid}."
        elif price != (bid := self.tasks.bid.at(rival)):
            yield (
                f"{who} set its price. {cause} That task bid {self.money(bid)} and would win "
                f"a tie, so the published price rule charges the market's next bid up, {paid}."
            )
        else:
            yield (
                f"{who} set its price by bidding {paid}. {cause} So any bid above {paid} would "
                "have won and paid the same, and any bid below it would have lost."
                f"{_TIE if price == task.bid else ''}"
            )

    def last_room(self, task: Outcome, price_to_beat: Decimal) -> Iterator[str]:
        # The settlement keeps only the bid of the winner that took the last room.
        options = self._options(task)
        suspects = [
            self.row_of[winner]
            for winner in self._winners_by_bid[price_to_beat]
            if self.winners[winner]["station"] in options
            and (price_to_beat > task.bid or winner < task.task)
        ]
        yield (
            f"Alone it would fit on station {either(options)}. But tasks are placed from the "
            f"highest bid down, and the last room for it went to {self.who(suspects, task)}, "
            f"which bid {self.money(price_to_beat)}.{_TIE if price_to_beat == task.bid else ''}"
        )

    def no_room(self, task: Outcome) -> str:
        return (
            f"Alone it would fit on station {either(self._options(task))}. But tasks are placed "
            "from the highest bid down, and no room was left in its turn."
        )

    def shortfall(self, task: Outcome) -> str:
        best = max(self._reaches(task), key=attrgetter("most_gb"))
        bookings = ", given what is already booked there" if best.has_bookings else ""
        return (
            "One station must carry a whole task. Even with no other bidder, the best one, "
            f"{named(best.station)}, could carry only {gigabytes_at_most(best.most_gb)} in time"
            f"{bookings}."
        )

    @cached_property
    def _winners_by_bid(self) -> dict[Decimal, list[str]]:
        winners = defaultdict(list)
        for winner in self.winners:
            winners[self.capacity.bids[self.row_of[winner]]].append(winner)
        return winners

    def _reaches(self, task: Outcome) -> list[StationReach]:
        assert isinstance(self.capacity.reach, AloneInPool)
        return self.capacity.reach.reaches(need_of(task))

    def _options(self, task: Outcome) -> list[str]:
        return [reach.station for reach in self._reaches(task) if reach.most_gb >= task.quantity]
