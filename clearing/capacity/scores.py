"""The antenna time that each task would need alone, and the score and reserve that follow."""

from collections.abc import Iterator
from decimal import Context, Decimal, Inexact, InvalidOperation, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

from clearing.capacity.antennas import Network, to_bytes, to_slots
from clearing.capacity.windows import Objects, each_slot, objects
from clearing.contracts.columns import Integers, TaskColumns

MILLIONTH = Decimal("0.000001")
WIDE = Context(prec=400, traps=[Inexact, InvalidOperation])

# A score is an amount of at most 60 decimals over a whole number of at most 25 digits. Two that
# differ therefore still differ when they are cut off after 110 decimals.
_SCORE_SCALE = Decimal("1e110")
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


class Scores:
    """Of some tasks, by row. One that the best rates cannot carry has no time and no score.

    A task's antenna time is `setup + slots + rest / rate`, in slots: the last bytes of data go at
    the slowest rate that it needs. `time` is that times `rate`, a whole number.
    """

    def __init__(self, network: Network, tasks: TaskColumns) -> None:
        self._network, self._tasks = network, tasks
        slot_seconds, horizon = network.market.slot_seconds, network.market.slots
        self._is_minutes = tasks.minutes.given()
        self._first, self._end = (
            tasks.arrival.clip(max=horizon),
            tasks.deadline.clip(max=horizon) + 1,
        )
        self._slots = tasks.minutes.numbers(lambda minutes: to_slots(minutes, slot_seconds))
        self._rest = tasks.size_gb.numbers(to_bytes)
        self._rate = self._is_minutes.astype(np.int64)
        self._setup, self._least = np.full((2, len(tasks.id)), _OUT_OF_VIEW)
        for rows in self._alike():
            self._measure(rows)

        self.has_time = (self._rate > 0) & (self._setup != _OUT_OF_VIEW)
        self.rate = self._rate.astype(object)
        time = (self._slots.astype(object) + self._setup) * self.rate + self._rest
        self.time: Objects = np.where(self.has_time, time, 1)
        self._bids, self._quantities = objects(tasks.bid), objects(tasks.quantity)
        with localcontext(WIDE):
            # A bid's score is `bid * gain / time`.
            self.gain: Objects = self._quantities * np.where(self.has_time, self.rate, 0)

    def antenna_slots(self, row: int) -> Fraction:
        return Fraction(self.time[row], self.rate[row])

    def score(self, row: int) -> Fraction:
        return Fraction(self._bids[row]) * Fraction(self.gain[row]) / Fraction(self.time[row])

    def keys(self, rows: Integers, bids: Objects) -> Objects:
        """Whole numbers that compare just as the scores of these bids do."""
        with localcontext(WIDE):
            return np.asarray(bids * self.gain[rows] * _SCORE_SCALE // self.time[rows])

    @cached_property
    def own_keys(self) -> Objects:
        return self.keys(np.arange(len(self._bids)), self._bids)

    @cached_property
    def turns(self) -> Integers:
        """[row] -> its place in the order: by score, highest first, and then by id."""
        by_id = sorted(range(len(self._tasks.id)), key=self._tasks.id.__getitem__)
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
        """Groups of tasks that have the same satellite and may use the same stations."""
        satellite, stations = self._tasks.satellite, self._tasks.stations
        group = satellite.codes * len(stations.values) + stations.codes
        order = np.argsort(group, kind="stable")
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
        link = windows.link[own][window]
        for least, of_link in (
            (self._setup, network.setup_slots),
            (self._least, network.least_slots),
        ):
            for some, values, counts in self._tally(rows, slot, of_link[link]):
                least[some] = np.where(counts > 0, values, _OUT_OF_VIEW).min(axis=1)
        data = rows[~self._is_minutes[rows]]
        for some, negated, counts in self._tally(data, slot, -network.rates(link, slot)):
            # Take the slots of each rate, from the best down, until one rate's are enough.
            carried = counts * -negated
            is_short = carried.cumsum(axis=1) < self._rest[some, None]
            self._slots[some] = (counts * is_short).sum(axis=1)
            self._rest[some] -= (carried * is_short).sum(axis=1)
            self._rate[some] = np.append(-negated, 0)[is_short.sum(axis=1)]

    def _tally(
        self, rows: Integers, slot: Integers, value: Integers
    ) -> Iterator[tuple[Integers, Integers, Integers]]:
        """Give each slot the least of its values, and count those in each task's lifetime.

        Yields some of the rows, the values (rising), and a count for each row and value.
        """
        order = np.lexsort((value, slot))
        least = order[np.diff(slot[order], prepend=-1) > 0]
        values, rank = np.unique(value[least], return_inverse=True)
        # Each value has a stretch of its own on one line of time.
        offsets = np.arange(len(values)) * (self._network.market.slots + 2)
        line = np.sort(offsets[rank] + slot[least])
        at_once = max(_MOST_CELLS // len(values), 1)
        for index in range(0, len(rows), at_once):
            some = rows[index : index + at_once]
            ends = line.searchsorted(offsets + self._end[some, None])
            yield some, values, ends - line.searchsorted(offsets + self._first[some, None])


class WinningScores:
    """Some winners in the order of their turns, to find those that set a price to beat."""

    def __init__(self, scores: Scores, winners: Integers) -> None:
        self._scores = scores
        winners = winners[scores.has_time[winners]]
        self.in_turn = winners[np.argsort(scores.turns[winners])]
        self._turns, self._rising = (
            scores.turns[self.in_turn],
            scores.own_keys[self.in_turn][::-1].copy(),
        )

    def setting(self, losers: Integers, prices_to_beat: Objects) -> tuple[Integers, Integers]:
        """For each loser, where in `in_turn` those winners start and end that are ahead of it,
        and whose score it would tie at its price to beat, rounded up.
        """
        rising = self._rising

        def outscoring(bids: Objects) -> Integers:
            return len(rising) - rising.searchsorted(self._scores.keys(losers, bids), "right")

        with localcontext(WIDE):
            start, end = outscoring(prices_to_beat), outscoring(prices_to_beat - MILLIONTH)
            is_rounded = prices_to_beat % MILLIONTH == 0
        ahead = self._turns.searchsorted(self._scores.turns[losers])
        return start, np.where(is_rounded, np.minimum(end, ahead), start)
