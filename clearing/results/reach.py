"""Asking what a task could get from a market before anybody has bid."""

from clearing.audit.antennas.alone import AloneOnAntennas
from clearing.audit.antennas.network import Network
from clearing.audit.pooled.alone import AloneInPool
from clearing.audit.reach import Reach
from clearing.contracts.market import AntennaMarket, Market


def reach_of(market: Market) -> Reach:
    """Make it once for a market, whose tasks play no part, and ask it often."""
    if isinstance(market, AntennaMarket):
        return AloneOnAntennas(Network(market))
    return AloneInPool(market)
