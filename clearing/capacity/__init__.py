"""What stations can carry and what bids are worth, stated plainly and with nothing of the engine.

The audit holds settlements to this, results explain by it, and rounds advise bidders from it.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from clearing.capacity.antennas import AloneOnAntennas, Network
from clearing.capacity.pooled import AloneInPool
from clearing.capacity.scores import Scores
from clearing.capacity.windows import Mask, Need, Objects, Wanted, Windows, objects
from clearing.contracts.columns import Coded, Integers, TaskColumns
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Reason

__all__ = ["Capacity", "Need", "Reach"]


class Reach(Protocol):
    """What the stations could do for a task if it were the only one."""

    def obstacle(self, need: Wanted) -> Reason | None:
        """Why no bid could win for such a task: no_contact or too_large. None if one could."""

    def surely_fit(self, rows: Integers) -> Mask:
        """A quick test of many of the market's tasks. One that fails it may still fit."""

    def most(self, need: Wanted) -> Decimal:
        """The most that it could ask for: minutes if it asks for those, and otherwise GB."""


class Capacity:
    """Of one market. Make it once and ask it often: each part is worked out on first use."""

    def __init__(self, market: Market) -> None:
        self.market, self.tasks = market, market.columns.tasks

    @cached_property
    def windows(self) -> Windows:
        return Windows(self.market)

    @cached_property
    def network(self) -> Network:
        assert isinstance(self.market, AntennaMarket)
        return Network(self.market, self.windows)

    @cached_property
    def reach(self) -> Reach:
        return self._reach(heeds_bookings=True)

    def obstacles(self, rows: Integers) -> Objects:
        """What `reach.obstacle` gives for each of these tasks of the market, but sooner."""
        found = np.full(len(rows), None, object)
        asked = np.flatnonzero(~self.reach.surely_fit(rows))
        # One satellite after another, so that its windows stay in the processor's cache.
        asked = asked[np.argsort(self.tasks.satellite.codes[rows[asked]], kind="stable")]
        found[asked] = np.fromiter(map(self.reach.obstacle, self.needs(rows[asked])), object)
        return found

    def is_already_booked(self, need: Wanted) -> bool:
        """Of a task that is too large: whether it would have fitted but for the bookings."""
        return self._reach_unbooked is not None and not self._reach_unbooked.obstacle(need)

    @cached_property
    def scores(self) -> Scores:
        """Of the market's tasks, on antennas."""
        return Scores(self.network, self.tasks)

    @cached_property
    def reserves(self) -> Objects:
        """[row] -> the task's own reserve, per GB or per minute."""
        if self._has_own_reserves:
            return self.scores.reserves()
        return np.full(len(self.tasks.id), self.market.reserve_price, object)

    def reserves_of(self, needs: Sequence[Wanted]) -> list[Decimal]:
        """The own reserves of tasks that need not be in the market. Ask for many at once."""
        if not self._has_own_reserves:
            return [self.market.reserve_price] * len(needs)

        def coded(name: str) -> Coded[Any]:
            return Coded.of([getattr(need, name) for need in needs])

        tasks = TaskColumns(
            id=[""] * len(needs),
            arrival=np.array([need.arrival for need in needs], np.int64),
            deadline=np.array([need.deadline for need in needs], np.int64),
            **{name: coded(name) for name in ("satellite", "size_gb", "minutes", "stations")},
            bid=Coded.of([Decimal(0)] * len(needs)),
            customer=Coded.of([None] * len(needs)),
        )
        return list(Scores(self.network, tasks).reserves())

    @cached_property
    def row_of(self) -> dict[str, int]:
        """By task id."""
        return dict(zip(self.tasks.id, range(len(self.tasks.id)), strict=True))

    def needs(self, rows: Integers) -> Iterator[Need]:
        columns = (getattr(self.tasks, name) for name in Need._fields)
        return map(Need, *(column.take(rows).tolist() for column in columns))

    @cached_property
    def bids(self) -> Objects:
        return objects(self.tasks.bid)

    @cached_property
    def quantities(self) -> Objects:
        return objects(self.tasks.quantity)

    @property
    def _has_own_reserves(self) -> bool:
        return isinstance(self.market, AntennaMarket) and self.market.reserve_per_minute is not None

    @cached_property
    def _reach_unbooked(self) -> Reach | None:
        has_bookings = any(station.booked for station in self.market.stations)
        return self._reach(heeds_bookings=False) if has_bookings else None

    def _reach(self, heeds_bookings: bool) -> Reach:
        if isinstance(self.market, AntennaMarket):
            return AloneOnAntennas(self.network, heeds_bookings)
        return AloneInPool(self.market, self.windows, heeds_bookings)
