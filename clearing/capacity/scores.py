"""The antenna time that each task would need alone, and the score and reserve that follow."""

from collections.abc import Iterable, Iterator
from decimal import Context, Decimal, Inexact, InvalidOperation, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

from clearing.capacity.antennas import Network, to_bytes, to_slots
from clearing.capacity.windows import Mask, Objects, each_slot, objects
from clearing.contracts.columns import Integers, TaskColumns

MILLIONTH = Decimal("0.000001")
# Enough for a share: the 168th power of 3/4, which the longest ladder has, times a margin.
WIDE = Context(prec=600, traps=[Inexact, InvalidOperation])

_OUT_OF_VIEW = np.iinfo(np.int64).max
_MOST_CELLS = 2**20  # of a table of tasks and rates


def rounded_down(above: Objects, below: Objects) -> Objects:
    """Quotients, to a millionth."""
    with localcontext(WIDE):
        return np.asarray(above // (below * MILLIONTH) * MILLIONTH)


def rounded_up(above: Objects, below: Objects) -> Objects:
    with localcontext(WIDE):
        down = rounded_down(above, below)
        return np.where(down * below < above, down + MILLIONTH, down)


def _most_places(numbers: Iterable[Decimal]) -> int:
    return max([0, *(-int(number.as_tuple().exponent) for number in numbers)])


class Scores:
    """Of some tasks, by row. One that the best rates cannot carry has no time and no score.

    A task's antenna time is `setup + slots + rest / rate`, in slots: the last bytes of data go at
    the slowest rate that it needs. `time` is that times `rate`, a whole number. For minutes
    `rate` is 1, if they have enough slots in view.
    """

    def __init__(self, network: Network, tasks: TaskColumns) -> None:
        self._network, self._tasks = network, tasks
        market = network.market
        slot_seconds, horizon = market.slot_seconds, market.slots
        self._is_minutes = tasks.minutes.given()
        self._first, self._end = (
            tasks.arrival.clip(max=horizon),
            tasks.deadline.clip(max=horizon) + 1,
        )
        self._slots = tasks.minutes.numbers(lambda minutes: to_slots(minutes, slot_seconds))
        self._rest = tasks.size_gb.numbers(to_bytes)
        self._rate = np.zeros(len(tasks.id), np.int64)
        self._setup, self._least = np.full((2, len(tasks.id)), _OUT_OF_VIEW)
        for rows in self._alike():
            self._measure(rows)

        self.has_time = self._rate > 0
        self.rate = self._rate.astype(object)
        time = (self._slots.astype(object) + self._setup) * self.rate + self._rest
        self.time: Objects = np.where(self.has_time, time, 1)
        self._bids, self._quantities = objects(tasks.bid), objects(tasks.quantity)
        with localcontext(WIDE):
            # A bid's score is `bid * gain / time`.
            self.gain: Objects = self._quantities * np.where(self.has_time, self.rate, 0)
        # Two scores that differ do so by at least their last decimal place over both their times.
        prices = [
            *tasks.bid.values,
            MILLIONTH,
            market.reserve_price,
            market.reserve_per_minute or MILLIONTH,
        ]
        places = _most_places(prices) + _most_places(tasks.quantity.values)
        self._key_scale = Decimal(1).scaleb(places + 2 * len(str(self.time.max(initial=1))))

    def antenna_slots(self, row: int) -> Fraction:
        return Fraction(self.time[row], self.rate[row])

    def score(self, row: int) -> Fraction:
        return Fraction(self._bids[row]) * Fraction(self.gain[row]) / Fraction(self.time[row])

    def keys(self, rows: Integers, bids: Objects) -> Objects:
        """Whole numbers that compare just as the scores of these bids do.

        The bids have no more decimals than the market's prices, or than a millionth.
        """
        with localcontext(WIDE):
            return np.asarray(bids * self.gain[rows] * self._key_scale // self.time[rows])

    @cached_property
    def own_keys(self) -> Objects:
        return self.keys(np.arange(len(self._bids)), self._bids)

    @cached_property
    def turns(self) -> Integers:
        """[row of the market] -> its place in the order: by score, highest first, then by id."""
        by_id = self._network.market.columns.tasks_by_id.tolist()
        return np.argsort(sorted(by_id, key=self.own_keys.tolist().__getitem__, reverse=True))

    def tying_bids(self, rows: Integers, rivals: Integers) -> Objects:
        """The bid at which each task would tie its rival's score, rounded down."""
        with localcontext(WIDE):
            above = self._bids[rivals] * self.gain[rivals] * self.time[rows]
            return rounded_down(above, self.time[rivals] * self.gain[rows])

    def reserves(self) -> Objects:
        """Data too must pay `reserve_per_minute` for the time that it would hold a dish alone."""
        market = self._network.market
        per_minute = market.reserve_per_minute or Decimal(0)
        reserves = np.full(len(self._bids), market.reserve_price, object)
        reserves[self._is_minutes] = per_minute
        if per_minute:
            data, held, gain = self._held_by_data()
            with localcontext(WIDE):
                reserves[data] = np.maximum(rounded_up(held * per_minute, gain), reserves[data])
        return reserves

    def bids_per_minute(self) -> set[Decimal]:
        """For each task, the highest `reserve_per_minute` that its bid meets."""
        data, held, gain = self._held_by_data()
        with localcontext(WIDE):
            of_data = rounded_down(rounded_down(self._bids[data], np.array(1)) * gain, held)
        return {*self._bids[self._is_minutes], *of_data}

    def _held_by_data(self) -> tuple[Integers, Objects, Objects]:
        """The rows of data, and two columns whose quotient is their minutes alone for each GB."""
        data = np.flatnonzero(self.has_time & ~self._is_minutes)
        rate = self.rate[data]
        held = np.maximum(self.time[data] - rate * self._setup[data], rate * self._least[data])
        with localcontext(WIDE):
            return data, held * self._network.market.slot_seconds, self.gain[data] * 60

    def _alike(self) -> Iterator[Integers]:
        """Groups of tasks that have the same satellite and the same stations, by arrival."""
        satellite, stations = self._tasks.satellite, self._tasks.stations
        group = satellite.codes * len(stations.values) + stations.codes
        order = np.lexsort((self._first, group))
        return filter(len, np.split(order, np.flatnonzero(np.diff(group[order])) + 1))

    def _measure(self, rows: Integers) -> None:
        network, windows = self._network, self._network.windows
        start, end = self._first[rows].min(), self._end[rows].max()
        own = windows.of_satellite(self._tasks.satellite.at(rows[0]))
        own = own[(windows.last[own] >= start) & (windows.first[own] < end)]
        if (stations := self._tasks.stations.at(rows[0])) is not None:
            own = own[[windows.station_of[link] in stations for link in windows.link[own].tolist()]]
        if not len(own):
            return
        window, slot = each_slot(
            windows.first[own].clip(min=start), windows.last[own].clip(max=end)
        )
        link, lifetimes = (
            windows.link[own][window],
            np.c_[self._first[rows], self._end[rows]] - start,
        )
        for least, of_link in (
            (self._setup, network.setup_slots),
            (self._least, network.least_slots),
        ):
            in_slot = np.full(end - start + 1, _OUT_OF_VIEW)
            np.minimum.at(in_slot, slot - start, of_link[link])
            least[rows] = np.minimum.reduceat(in_slot, lifetimes.ravel())[::2]
        best = np.full(end - start + 1, -1)  # out of view
        np.maximum.at(best, slot - start, network.rates(link, slot))
        is_data = ~self._is_minutes[rows]
        self._fill(rows[is_data], lifetimes[is_data], best.clip(min=0))
        before, after = np.append(0, np.cumsum(best >= 0))[lifetimes[~is_data].T]
        self._rate[rows[~is_data]] = after - before >= self._slots[rows[~is_data]]

    def _fill(self, rows: Integers, lifetimes: Integers, best: Integers) -> None:
        """Take a lifetime's slots of each rate, from the best down, until one rate's are enough."""
        # Each rate has a stretch of its own on one line of time, where its slots can be counted.
        slots = np.argsort(-best, kind="stable")
        is_lower = np.append(True, best[slots[1:]] < best[slots[:-1]])
        rates, line = best[slots[is_lower]], (is_lower.cumsum() - 1) * len(best) + slots
        offsets, at_once = np.arange(len(rates)) * len(best), max(_MOST_CELLS // len(rates), 1)
        for index in range(0, len(rows), at_once):
            some, (first, end) = rows[index : index + at_once], lifetimes[index : index + at_once].T
            counts = line.searchsorted(offsets[:, None] + end) - line.searchsorted(
                offsets[:, None] + first
            )
            carried = counts * rates[:, None]
            is_short = carried.cumsum(axis=0) < self._rest[some]
            self._slots[some] = (counts * is_short).sum(axis=0)
            self._rest[some] -= (carried * is_short).sum(axis=0)
            self._rate[some] = np.append(rates, 0)[is_short.sum(axis=0)]


class WinningScores:
    """Some winners in the order of their turns, to find those that set a price to beat."""

    def __init__(self, scores: Scores, winners: Integers) -> None:
        self._scores = scores
        winners = winners[scores.has_time[winners]]
        self._in_turn = winners[np.argsort(scores.turns[winners])]
        self._rising = scores.own_keys[self._in_turn[::-1]]

    def setting(self, loser: int, price_to_beat: Decimal) -> list[int]:
        """The winners ahead of a loser whose score it would tie at this price, rounded up."""
        losers, prices = (
            np.array([loser, loser]),
            [price_to_beat, WIDE.subtract(price_to_beat, MILLIONTH)],
        )
        start, end = self._outscoring(losers, np.array(prices))
        turns = self._scores.turns
        return [row for row in self._in_turn[start:end].tolist() if turns[row] < turns[loser]]

    def any_sets(self, losers: Integers, prices_to_beat: Objects) -> Mask:
        """For each loser, whether `setting` has a winner. The first to try is enough."""
        scores, index = self._scores, self._outscoring(losers, prices_to_beat)
        if not len(self._in_turn):
            return np.zeros(len(losers), bool)
        winners = self._in_turn[index.clip(max=len(self._in_turn) - 1)]
        with localcontext(WIDE):
            ties = scores.own_keys[winners] > scores.keys(losers, prices_to_beat - MILLIONTH)
            ties &= (prices_to_beat % MILLIONTH == 0) & (index < len(self._in_turn))
        return np.asarray(ties & (scores.turns[winners] < scores.turns[losers]))

    def _outscoring(self, rows: Integers, bids: Objects) -> Integers:
        """For each bid, how many of the winners have a higher score."""
        return len(self._rising) - self._rising.searchsorted(self._scores.keys(rows, bids), "right")
