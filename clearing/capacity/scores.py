"""The antenna time that each task would need alone, and the score that it makes of the bid."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction

import numpy as np

from clearing.capacity.antennas import Network, Path, best_rates, to_bytes
from clearing.contracts.money import EXACT
from clearing.contracts.rows import Task

PRICE_PLACES = 6

_OUT_OF_VIEW = np.iinfo(np.int64).max

# Tasks take their turns in rising order of this: the negated score, and the id. The score comes
# first as a float, which is quick to compare and, being rounded correctly, never contradicts it.
Turn = tuple[float, Fraction, str]


class Scores:
    """Of some tasks, by id. A task that the best rates cannot carry has no time and no score."""

    def __init__(self, network: Network, tasks: Iterable[Task]) -> None:
        self.antenna_slots: dict[str, Fraction] = {}
        by_satellite: dict[str, list[Task]] = defaultdict(list)
        for task in tasks:
            by_satellite[task.satellite].append(task)
        for satellite, own_tasks in by_satellite.items():
            if paths := network.paths(satellite):
                self._add(own_tasks, list(paths.values()), network.slots)

    def score(self, task: Task, bid: Decimal | None = None) -> Fraction:
        """With its own bid, or with another."""
        value, scale = EXACT.multiply(
            task.bid if bid is None else bid, task.quantity
        ).as_integer_ratio()
        time = self.antenna_slots[task.id]
        return Fraction(value * time.denominator, scale * time.numerator)

    def turn(self, task: Task) -> Turn:
        return turn_at(self.score(task), task.id)

    def tying_bid(self, task: Task, score: Fraction, round_up: bool) -> Decimal:
        """The bid that would give the task this score, in millionths."""
        time, (size, scale) = self.antenna_slots[task.id], task.quantity.as_integer_ratio()
        millionths, rest = divmod(
            score.numerator * time.numerator * scale * 10**PRICE_PLACES,
            score.denominator * time.denominator * size,
        )
        return Decimal(millionths + (round_up and rest > 0)).scaleb(-PRICE_PLACES, EXACT)

    def _add(self, tasks: list[Task], paths: list[Path], slots: int) -> None:
        windows = ((window, path) for path in paths for window in path.windows)
        best_rate, least_setup = best_rates(windows, 0, slots - 1), np.full(slots, _OUT_OF_VIEW)
        for path in sorted(paths, key=lambda path: -path.site.setup_slots):  # the least is last
            for first, last in path.windows:
                least_setup[first : last + 1] = path.site.setup_slots
        for task in tasks:
            lifetime = slice(task.arrival, min(task.deadline + 1, slots))
            rates, needed = np.sort(best_rate[lifetime])[::-1], to_bytes(task.quantity)
            carried = rates.cumsum()
            if (last := int(carried.searchsorted(needed))) < len(rates):
                setup = int(least_setup[lifetime].min())
                rate, spare = int(rates[last]), int(carried[last]) - needed
                self.antenna_slots[task.id] = Fraction((setup + last + 1) * rate - spare, rate)


def turn_at(score: Fraction, task_id: str = "") -> Turn:
    """Without an id, just ahead of every task that has this score."""
    return -score.numerator / score.denominator, -score, task_id


class WinningScores:
    """The turns of some winners, to find those whose score sets a price to beat."""

    def __init__(self, scores: Scores, winners: Iterable[Task]) -> None:
        self._scores = scores
        self._turns = sorted(scores.turn(row) for row in winners if row.id in scores.antenna_slots)

    def setting(self, loser: Task, price_to_beat: Decimal) -> Iterator[str]:
        """The winners ahead of the loser whose score it would tie at this price, rounded up."""
        scores, own_turn = self._scores, self._scores.turn(loser)
        highest = bisect_left(self._turns, turn_at(scores.score(loser, price_to_beat)))
        for index in range(highest, len(self._turns)):
            _, negated_score, winner = turn = self._turns[index]
            tying_bid = scores.tying_bid(loser, -negated_score, round_up=True)
            if turn > own_turn or tying_bid != price_to_beat:
                return
            yield winner
