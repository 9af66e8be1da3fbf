"""A generated market, taken apart into what a round offers and what its bidders bid."""

from datetime import datetime
from typing import Any

import stargs
from clearing.capacity import Capacity
from clearing.results.rows import Clock

Bid = dict[str, Any]


def offered(market: stargs.Market, start: datetime) -> stargs.Market:
    values = market.model_dump(mode="json", exclude={"tasks"})
    return stargs.Market.model_validate({**values, "start": start, "tasks": []})


def fleets(market: stargs.Market, bidders: int) -> list[list[str]]:
    satellites = sorted({link.satellite for link in market.links})
    return [satellites[number::bidders] for number in range(bidders)]


def bids_on(offer: stargs.Market, demand: stargs.Market) -> list[Bid]:
    """The tasks of `demand` that a round on the market `offer` takes."""
    reach, time_of = Capacity(offer).reach, Clock.of(offer).time_of
    return [
        {
            "name": task.id,
            "satellite": task.satellite,
            "arrival": time_of(task.arrival),
            "deadline": time_of(task.deadline + 1),
            "size_gb": task.size_gb,
            "bid": task.bid,
        }
        for task in demand.tasks
        if task.bid >= offer.reserve_price and not reach.obstacle(task)
    ]
