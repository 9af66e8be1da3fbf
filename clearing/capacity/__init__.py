"""What stations can carry, stated plainly and with nothing of the engine.

The audit holds settlements to this, results explain by it, and rounds advise bidders from it.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Protocol

from clearing.capacity.antennas import AloneOnAntennas, Network
from clearing.capacity.pooled import AloneInPool
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Reason

Tasks = Mapping[str, Task]


class Reach(Protocol):
    """Answers for a satellite and a lifetime, `first` to `last`, given the bookings."""

    def obstacle(self, satellite: str, first: int, last: int, size_gb: Decimal) -> Reason | None:
        """Why no bid could win for such a task: no_contact or too_large. None if one could."""

    def most_gb(self, satellite: str, first: int, last: int, station: str | None = None) -> Decimal:
        """The largest task that fits, in whole bytes. With a station, at that one alone."""


def reach_of(market: Market) -> Reach:
    """Make it once for a market, whose tasks play no part, and ask it often."""
    if isinstance(market, AntennaMarket):
        return AloneOnAntennas(Network(market))
    return AloneInPool(market)
