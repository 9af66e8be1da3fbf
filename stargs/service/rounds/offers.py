"""What a round offers each satellite, and which bids it will not take."""

import threading
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Protocol

import pydantic_core

from broker.rounds.records import NewBid
from broker.rounds.store import Rounds
from clearing.capacity import Capacity, Need
from clearing.contracts.limits import MAX_TASK_ANTENNA_SLOTS, MAX_TASK_WINDOWS
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.money import plain
from clearing.documents.reading import parse_market
from clearing.errors import quoted
from stargs.exporting.text import spelled
from stargs.inputs.values.supply import Horizon
from stargs.protocol.bids import Request
from stargs.protocol.rounds import OfferedPass

_TERMS = tuple(Request.model_fields)
_LEAST_GB = Decimal("1e-9")
# A market limits both, and this exchange lets one weight keep a round within the two limits.
_ANTENNA_SLOTS_TO_A_WINDOW = MAX_TASK_ANTENNA_SLOTS // MAX_TASK_WINDOWS
_OFFERS_KEPT = 16


class Wish(Protocol):
    """A bid, from a request's body or from a spreadsheet's row."""

    @property
    def satellite(self) -> str: ...
    @property
    def arrival(self) -> datetime: ...
    @property
    def deadline(self) -> datetime: ...
    @property
    def size_gb(self) -> Decimal: ...
    @property
    def bid(self) -> Decimal: ...


class Refused(Exception):
    def __init__(self, field: str, cause: str) -> None:
        self.field, self.cause = field, cause


def horizon_of(market: Market) -> Horizon:
    assert market.start is not None  # no round opens without one
    return Horizon(market.start, market.slot_seconds, market.slots)


class Offer:
    """It knows the market, and no bid: so what it says gives none away."""

    def __init__(self, market: Market) -> None:
        self.horizon, self.currency = horizon_of(market), market.currency
        self._reserve_price, self._reach = market.reserve_price, Capacity(market).reach
        self._workload = market.workload() if isinstance(market, AntennaMarket) else None
        links, windows = market.columns.links, market.columns.united_windows.by_link()
        self._windows: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        for link, runs in enumerate(windows):
            station = links.station.at(link)
            self._windows[links.satellite.at(link)] += [(*run, station) for run in runs]
        self._edges = {
            satellite: (sorted(run[0] for run in runs), sorted(run[1] for run in runs))
            for satellite, runs in self._windows.items()
        }

    @property
    def satellites(self) -> Collection[str]:
        return self._edges.keys()

    def passes(self, satellites: Collection[str]) -> list[OfferedPass]:
        """In the order of time."""
        windows = sorted((*run, name) for name in satellites for run in self._windows.get(name, ()))
        return [
            OfferedPass(
                satellite=satellite,
                station=station,
                start=self._time_of(first),
                end=self._time_of(last + 1),
                most_gb=self._reach.most(Need(satellite, first, last, stations=(station,))),
            )
            for first, last, station, satellite in windows
        ]

    def admit(self, name: str, wish: Wish, satellites: Collection[str]) -> NewBid:
        """The bid as it is to be stored. Raises Refused."""
        if wish.satellite not in satellites:
            # The same words whether it is another's or nobody's.
            raise Refused("satellite", f"{quoted(wish.satellite)} is not one of your satellites")
        if wish.bid < self._reserve_price:
            raise Refused("bid", f"is below the reserve price of {plain(self._reserve_price)}")
        if wish.size_gb < _LEAST_GB:
            raise Refused("size_gb", f"must be at least one byte, {plain(_LEAST_GB)}")
        first, last = self._slots(wish)
        firsts, lasts = self._edges.get(wish.satellite, ([], []))
        windows = bisect_right(firsts, last) - bisect_left(lasts, first)
        if not windows:
            raise Refused("deadline", "the satellite has no pass between the arrival and this time")
        if self._reach.obstacle(Need(wish.satellite, first, last, wish.size_gb)):
            most_gb = plain(self._reach.most(Need(wish.satellite, first, last)))
            raise Refused(
                "size_gb",
                f"is too large: even with no other bidder, only {most_gb} GB could be carried in "
                "time. Split the task, or give it longer",
            )
        terms = {field: spelled(getattr(wish, field)) for field in _TERMS}
        antenna_slots = self._workload.of_task(wish.satellite, first, last) if self._workload else 0
        weight = max(windows, -(-antenna_slots // _ANTENNA_SLOTS_TO_A_WINDOW))
        return NewBid(name, weight, pydantic_core.to_json(terms).decode())

    def _slots(self, wish: Wish) -> tuple[int, int]:
        if wish.deadline <= wish.arrival:
            raise Refused("deadline", "must be later than the arrival")
        first, last = self.horizon.slots_inside(wish.arrival, wish.deadline)
        last = min(last, self.horizon.slots - 1)
        if last < first:
            raise Refused(
                "deadline",
                f"no whole slot of this round lies between the arrival and this time. It sells "
                f"{spelled(self.horizon.start)} to {spelled(self.horizon.end)}, "
                f"in slots of {self.horizon.slot_seconds} s",
            )
        return first, last

    def _time_of(self, slot: int) -> datetime:
        return self.horizon.start + timedelta(seconds=slot * self.horizon.slot_seconds)


class Offers:
    """A round's market never changes, so the first request reads it for all the others."""

    def __init__(self, rounds: Rounds) -> None:
        self._rounds, self._making = rounds, threading.Lock()
        self._kept: dict[str, Offer] = {}

    def of(self, round_id: str) -> Offer:
        if offer := self._kept.get(round_id):
            return offer
        self._rounds.find(round_id)
        with self._making:
            if round_id not in self._kept:
                if len(self._kept) == _OFFERS_KEPT:
                    del self._kept[next(iter(self._kept))]
                self._kept[round_id] = Offer(parse_market(self._rounds.market(round_id)))
            return self._kept[round_id]
