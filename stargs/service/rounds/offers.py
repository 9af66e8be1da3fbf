"""What a round offers each satellite, and which bids it will not take."""

import threading
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pydantic_core

from broker.rounds.records import Bidder, NewBid, Round
from broker.rounds.store import Rounds
from clearing.capacity import Capacity, Need
from clearing.contracts.bids import Bid
from clearing.contracts.limits import MAX_TASK_ANTENNA_SLOTS, MAX_TASK_WINDOWS
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.money import plain
from clearing.documents.reading import parse_market
from clearing.errors import Hint, HintedError, quoted
from stargs.exporting.text import spelled
from stargs.inputs.values.supply import Horizon
from stargs.protocol.plans import Outage
from stargs.protocol.rounds import OfferedPass
from stargs.service.rounds.holdings import Holdings, less_outages

_LEAST_GB = Decimal("1e-9")
# A market limits both, and this exchange lets one weight keep a round within the two limits.
_ANTENNA_SLOTS_TO_A_WINDOW = MAX_TASK_ANTENNA_SLOTS // MAX_TASK_WINDOWS
_ADMITTED_AT_ONCE = 10_000
_OFFERS_KEPT = 16


class Refused(HintedError):
    def __init__(self, field: str, cause: str, mend: str = "") -> None:
        super().__init__(cause, Hint(mend))
        self.field = field


def horizon_of(market: Market) -> Horizon:
    assert market.start is not None  # no round opens without one
    return Horizon(market.start, market.slot_seconds, market.slots)


class Offer:
    """It knows the market, and no bid: so what it says gives none away."""

    def __init__(self, round_: Round, market: Market) -> None:
        self.round, self.horizon = round_, horizon_of(market)  # the record is only for its terms
        self.stations = {station.id for station in market.stations}
        self._capacity = Capacity(market)
        self._workload = market.workload() if isinstance(market, AntennaMarket) else None
        links, runs = market.columns.links, market.columns.united_windows
        # All satellites are laid end to end on one line of time, to count windows by searching.
        self._origins = {
            name: n * (market.slots + 1) for n, name in enumerate(links.satellite.values)
        }
        origins = links.satellite.numbers(self._origins.__getitem__)[runs.links()]
        self._rises, self._sets = (
            np.sort(origins + runs.first_slot),
            np.sort(origins + runs.last_slot),
        )

    @property
    def satellites(self) -> Collection[str]:
        return self._origins.keys()

    def stations_of(self, bidder: Bidder) -> set[str]:
        return self.stations.intersection(bidder.stations or self.stations)

    def passes(self, bidder: Bidder) -> list[OfferedPass]:
        """Over the stations that it may use, in the order of time."""
        stations, most = self.stations_of(bidder), self._capacity.reach.most
        sells_minutes = self.round.reserve_per_minute is not None
        known = self._capacity.windows
        windows = sorted(
            (first, last, known.station_of[link], name)
            for name in bidder.satellites
            for link, first, last in known.in_view(Need(name, 0, self.horizon.slots))
            if known.station_of[link] in stations
        )
        passes = []
        for first, last, station, satellite in windows:
            need = Need(satellite, first, last, stations=(station,))
            passes.append(
                OfferedPass(
                    satellite=satellite,
                    station=station,
                    start=self._time_of(first),
                    end=self._time_of(last + 1),
                    most_gb=most(need),
                    most_minutes=most(need._replace(minutes=Decimal(1))) if sells_minutes else None,
                )
            )
        return passes

    def admit(self, bids: Sequence[Bid], bidder: Bidder) -> Iterator[NewBid | Refused]:
        """Each bid as it is to be stored, or why it is not."""
        satellites, stations = set(bidder.satellites), self.stations_of(bidder)
        limit = None if stations == self.stations else tuple(sorted(stations))
        for start in range(0, len(bids), _ADMITTED_AT_ONCE):
            batch = bids[start : start + _ADMITTED_AT_ONCE]
            checked: list[Need | Refused] = []
            for bid in batch:
                try:
                    self._check_terms(bid, satellites, stations)
                    slots, where = self._slots(bid), bid.stations or limit
                    checked.append(Need(bid.satellite, *slots, bid.size_gb, bid.minutes, where))
                except Refused as refusal:
                    checked.append(refusal)
            needs = [need for need in checked if isinstance(need, Need)]
            figures = zip(self._capacity.reserves_of(needs), self._weights(needs), strict=True)
            for bid, need in zip(batch, checked, strict=True):
                yield need if isinstance(need, Refused) else self._new(bid, need, *next(figures))

    def need_of(self, bid: Bid, bidder: Bidder) -> Need:
        """What a late booking asks for, whether or not there is room. Raises Refused."""
        self._check_terms(bid, set(bidder.satellites), stations := self.stations_of(bidder))
        where = bid.stations or (None if stations == self.stations else tuple(sorted(stations)))
        return Need(bid.satellite, *self._slots(bid), bid.size_gb, bid.minutes, where)

    def _check_terms(self, bid: Bid, satellites: set[str], stations: set[str]) -> None:
        if bid.satellite not in satellites:
            # The same words whether it is another's or nobody's.
            raise Refused("satellite", f"{quoted(bid.satellite)} is not one of your satellites")
        if bid.minutes is None:
            if bid.size_gb is None:
                raise Refused("size_gb", "is missing; a bid needs it, or else minutes")
            if bid.size_gb < _LEAST_GB:
                raise Refused("size_gb", f"must be at least one byte, {plain(_LEAST_GB)}")
        elif bid.size_gb is not None:
            raise Refused("minutes", "a bid has either size_gb or minutes, not both")
        elif self._workload is None:
            raise Refused("minutes", "this round sells pooled bandwidth, not antennas' minutes")
        elif self.round.reserve_per_minute is None:
            raise Refused("minutes", "this round sells none: its market has no reserve_per_minute")
        for name in bid.stations or ():
            if name not in stations:
                raise Refused("stations", f"{quoted(name)} is not a station that you may use")
        if not stations:
            raise Refused("stations", "your account may use none of this round's stations")

    def _slots(self, bid: Bid) -> tuple[int, int]:
        horizon = self.horizon
        if bid.deadline <= bid.arrival:
            raise Refused("deadline", "must be later than the arrival")
        first, last = horizon.slots_inside(bid.arrival, bid.deadline)
        last = min(last, horizon.slots - 1)
        if last < first:
            raise Refused(
                "deadline",
                f"no whole slot of this round lies between the arrival and this time. It sells "
                f"{spelled(horizon.start)} to {spelled(horizon.end)}, "
                f"in slots of {horizon.slot_seconds} s",
            )
        seconds, most = (last - first + 1) * horizon.slot_seconds, self.round.max_lifetime_seconds
        if most and seconds > most:
            latest = spelled(self._time_of(first + most // horizon.slot_seconds))
            cause = f"this round takes lifetimes of up to {most:,} s, and this one has {seconds:,}"
            raise Refused("deadline", cause, f"end it by {latest}")
        return first, last

    def _weights(self, needs: Sequence[Need]) -> list[int]:
        """At every station, since the limit on an account may yet be lifted."""
        if not needs:
            return []
        satellites, firsts, lasts, *_ = zip(*needs, strict=True)
        origins = np.array(
            [self._origins.get(name, -self.horizon.slots - 1) for name in satellites]
        )
        weights = self._rises.searchsorted(origins + lasts, "right")
        weights -= self._sets.searchsorted(origins + firsts)
        if self._workload:
            antenna_slots = self._workload.of_lifetimes(satellites, firsts, lasts)
            weights = np.maximum(weights, -(-antenna_slots // _ANTENNA_SLOTS_TO_A_WINDOW))
        return list(weights.tolist())

    def _new(self, bid: Bid, need: Need, reserve: Decimal, weight: int) -> NewBid | Refused:
        if obstacle := self._capacity.reach.obstacle(need):
            return self._no_pass(need) if obstacle == "no_contact" else self._too_large(need)
        if bid.bid >= reserve:
            return NewBid(bid.name, weight, pydantic_core.to_json(bid.terms()).decode())
        cause = f"is below the reserve price of {plain(reserve)}"
        if bid.minutes is not None:
            cause += " for a minute"
        elif reserve != self.round.reserve_price:
            cause += ", which is what the antenna's minutes for this data cost for each GB"
        return Refused("bid", cause)

    def _no_pass(self, need: Need) -> Refused:
        where = " over the stations that this bid may use" if need.stations else ""
        cause = f"the satellite has no pass{where} between the arrival and this time"
        return Refused("deadline", cause)

    def _too_large(self, need: Need) -> Refused:
        most = plain(self._capacity.reach.most(need))
        field, amount, mend = "size_gb", f"{most} GB could be carried", "split the task"
        if need.minutes is not None:
            field, amount, mend = "minutes", f"{most} unbroken minutes can be had", "ask for fewer"
        if self._capacity.is_already_booked(need):
            cause = (
                f"the time that it needs is already sold or booked: only {amount} in what is left"
            )
            return Refused(field, cause, "choose other times")
        cause = f"is too large: even with no other bidder, only {amount} in time"
        return Refused(field, cause, f"{mend}, or give it longer")

    def _time_of(self, slot: int) -> datetime:
        return self.horizon.start + timedelta(seconds=slot * self.horizon.slot_seconds)


class Offers:
    """An open round's market never changes, so the first request reads it for all the others."""

    def __init__(self, rounds: Rounds, holdings: Holdings) -> None:
        self._rounds, self._holdings, self._making = rounds, holdings, threading.Lock()
        self._less_outages = lru_cache(_OFFERS_KEPT)(self._read_less)
        self._kept: dict[str, Offer] = {}

    def __contains__(self, round_id: str) -> bool:
        return round_id in self._kept

    def of(self, round_id: str) -> Offer:
        if offer := self._kept.get(round_id):
            return offer
        round_ = self._rounds.find(round_id)
        with self._making:
            if round_id not in self._kept:
                if len(self._kept) == _OFFERS_KEPT:
                    del self._kept[next(iter(self._kept))]
                self._kept[round_id] = Offer(round_, parse_market(self._rounds.market(round_id)))
            return self._kept[round_id]

    def now(self, round_id: str) -> Offer:
        """Less the outages that are known. They may end early, so no bid is refused for one."""
        outages = self._holdings.outages(self.of(round_id).round)
        return self._less_outages(round_id, tuple(outages)) if outages else self.of(round_id)

    def _read_less(self, round_id: str, outages: tuple[Outage, ...]) -> Offer:
        market = less_outages(self._rounds.market(round_id), outages)
        return Offer(self.of(round_id).round, parse_market(market))
