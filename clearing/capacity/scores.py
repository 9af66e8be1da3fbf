"""The antenna time that each task would need alone, and the score and reserve that follow."""

from collections.abc import Iterable, Iterator
from decimal import Context, Decimal, Inexact, InvalidOperation, localcontext
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from clearing.capacity.antennas import Network, to_bytes, to_slots
from clearing.capacity.windows import Mask, Objects, each_slot, forbidden, objects
from clearing.contracts.columns import Integers, TaskColumns

MILLIONTH = Decimal("0.000001")
# Enough for a share: the 168th power of 3/4, which the longest ladder has, times a margin.
WIDE = Context(prec=600, traps=[Inexact, InvalidOperation])

_OUT_OF_VIEW = np.iinfo(np.int64).max
# Tasks are measured in batches, whose arrays have about so many slots.
_BATCH_SLOTS = 2**16


def rounded_down(above: Objects, below: Objects | int) -> Objects:
    """Quotients, to a millionth."""
    with localcontext(WIDE):
        millionths: Any = above * 10**6 // below
        return np.asarray(millionths * MILLIONTH)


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
        self._is_minutes, self._names_stations = tasks.minutes.given(), tasks.stations.given()
        self._first = tasks.arrival.clip(max=horizon)
        self._end = tasks.deadline.clip(max=horizon) + 1
        self._slots = tasks.minutes.numbers(lambda minutes: to_slots(minutes, slot_seconds))
        self._rest = tasks.size_gb.numbers(to_bytes)
        self._rate = np.zeros(len(tasks.id), np.int64)
        self._setup, self._least = np.full((2, len(tasks.id)), _OUT_OF_VIEW)
        for rows, group in self._batches():
            self._measure(rows, group)

        self.has_time = self._rate > 0
        self.rate = self._rate.astype(object)
        time = (self._slots.astype(object) + self._setup) * self.rate + self._rest
        self.time: Objects = np.where(self.has_time, time, 1)
        self._bids, self._quantities = objects(tasks.bid), objects(tasks.quantity)
        with localcontext(WIDE):
            # A bid's score is `bid * gain / time`.
            self.gain: Objects = self._quantities * np.where(self.has_time, self.rate, 0)
        # Two scores that differ do so by at least their last decimal place over both their times.
        reserves = [market.reserve_price, market.reserve_per_minute or MILLIONTH, MILLIONTH]
        self._bid_scale = Decimal(1).scaleb(_most_places(tasks.bid.values + reserves))
        places = _most_places(tasks.quantity.values) + 2 * len(str(self.time.max(initial=1)))
        scaled = tasks.quantity.apply(lambda quantity: int(quantity.scaleb(places, WIDE)))
        self._scaled_gain = objects(scaled) * np.where(self.has_time, self.rate, 0)

    def antenna_slots(self, row: int) -> Fraction:
        return Fraction(self.time[row], self.rate[row])

    def score(self, row: int) -> Fraction:
        return Fraction(self._bids[row]) * Fraction(self.gain[row]) / Fraction(self.time[row])

    def keys(self, rows: Integers, bids: Objects) -> Objects:
        """Whole numbers that compare just as the scores of these bids do.

        The bids have no more decimals than the market's prices, or than a millionth.
        """
        with localcontext(WIDE):
            scaled = np.fromiter(map(int, bids * self._bid_scale), object, len(bids))
        return np.asarray(scaled * self._scaled_gain[rows] // self.time[rows])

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
            of_data = rounded_down(rounded_down(self._bids[data], 1) * gain, held)
        return {*self._bids[self._is_minutes], *of_data}

    def _held_by_data(self) -> tuple[Integers, Objects, Objects]:
        """The rows of data, and two columns whose quotient is their minutes alone for each GB."""
        data = np.flatnonzero(self.has_time & ~self._is_minutes)
        rate = self.rate[data]
        held = np.maximum(self.time[data] - rate * self._setup[data], rate * self._least[data])
        with localcontext(WIDE):
            return data, held * self._network.market.slot_seconds, self.gain[data] * 60

    def _batches(self) -> Iterator[tuple[Integers, Integers]]:
        """Some rows, and their groups: tasks of one satellite that name the same stations."""
        satellite, stations = self._tasks.satellite, self._tasks.stations
        kind = satellite.codes * len(stations.values) + stations.codes
        rows = np.lexsort((self._first, kind))
        is_head = np.diff(kind[rows], prepend=-1) > 0
        group, heads = is_head.cumsum() - 1, np.flatnonzero(is_head)
        slots = np.maximum.reduceat(self._end[rows], heads) - self._first[rows[heads]]
        cuts = heads[1:][np.diff(slots.cumsum() // _BATCH_SLOTS) > 0]
        for some, numbers in zip(np.split(rows, cuts), np.split(group, cuts), strict=True):
            if len(some):
                yield some, numbers - numbers[0]

    def _measure(self, rows: Integers, group: Integers) -> None:
        # The groups lie end to end on one line of time, each from its first arrival on.
        network, heads = self._network, np.flatnonzero(np.diff(group, prepend=-1))
        start, end = self._first[rows[heads]], np.maximum.reduceat(self._end[rows], heads)
        origin, length = (end - start).cumsum() - end, (end - start).sum() + 1
        lifetimes = np.stack([self._first[rows], self._end[rows]]) + origin[group]
        seer, link, opens, closes = self._in_view(rows[heads], start, end - 1)
        window, place = each_slot(opens + origin[seer], closes + origin[seer])

        def least(values: Integers) -> Integers:
            """[place on the line] -> the least of the values of the links in view."""
            in_slot = np.full(length, _OUT_OF_VIEW)
            np.minimum.at(in_slot, place, values)
            return in_slot

        for found, slots in (self._setup, network.setup_slots), (self._least, network.least_slots):
            found[rows] = np.minimum.reduceat(least(slots[link][window]), lifetimes.T.ravel())[::2]
        best = -least(-network.rates_along(link, opens, closes))
        first, end = np.append(0, np.cumsum(best >= 0))[lifetimes]
        is_minutes = self._is_minutes[rows]
        self._rate[rows] = is_minutes & (end - first >= self._slots[rows])
        is_data = ~is_minutes & (end > first)
        self._fill(rows[is_data], first[is_data], (end - first)[is_data], best[best >= 0])

    def _in_view(
        self, rows: Integers, first: Integers, last: Integers
    ) -> tuple[Integers, Integers, Integers, Integers]:
        """What these tasks may use in these spans: the task's index, a link, and two slots."""
        windows, tasks = self._network.windows, self._tasks
        seer, index = each_slot(*windows.between(tasks.satellite.take(rows), first, last))
        window = windows.in_time[index]
        link, is_kept = windows.link[window], windows.last[window] >= first[seer]
        named = np.flatnonzero(self._names_stations[rows[seer]])
        stations = (windows.station_of[each] for each in link[named].tolist())
        is_kept[named] &= ~forbidden(tasks, rows[seer[named]], stations)
        seer, link, window = seer[is_kept], link[is_kept], window[is_kept]
        opens = np.maximum(windows.first[window], first[seer])
        return seer, link, opens, np.minimum(windows.last[window], last[seer])

    def _fill(self, rows: Integers, first: Integers, count: Integers, best: Integers) -> None:
        """Take each task's `count` rates from `first` on, the best first, until they are enough."""
        waiting = np.argsort(-count)
        while len(waiting):
            width = count[waiting[0]]
            some, waiting = np.split(waiting, [max(_BATCH_SLOTS // width, 1)])
            steps, rest = np.arange(width), self._rest[rows[some]]
            rates = best.take(first[some, None] + steps, mode="clip") * (steps < count[some, None])
            rates = np.sort(rates, axis=1)[:, ::-1]
            carried = rates.cumsum(axis=1)
            whole = np.count_nonzero(carried < rest[:, None], axis=1)
            last = np.arange(len(some)), whole.clip(max=width - 1)
            self._slots[rows[some]] = whole
            self._rest[rows[some]] = rest - (carried[last] - rates[last])
            self._rate[rows[some]] = np.where(whole < width, rates[last], 0)


class WinningScores:
    """Some winners in the order of their turns, to find those that set a price to beat."""

    def __init__(self, scores: Scores, winners: Integers) -> None:
        self._scores = scores
        winners = winners[scores.has_time[winners]]
        self._in_turn = winners[np.argsort(scores.turns[winners])]
        self._rising = scores.own_keys[self._in_turn[::-1]]

    def setting(self, loser: int, price_to_beat: Decimal) -> list[int]:
        """The winners ahead of a loser whose score it would tie at this price, rounded up."""
        prices = np.array([price_to_beat, WIDE.subtract(price_to_beat, MILLIONTH)])
        start, end = self._outscoring(np.array([loser, loser]), prices)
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
