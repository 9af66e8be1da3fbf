"""What each round holds or has on offer, so that no other round plans the same time."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import lru_cache

import msgspec
import numpy as np
import pydantic_core
from numpy.typing import NDArray

from broker.rounds.plans import Plans
from broker.rounds.records import OPERATOR, Round, milliseconds_of
from broker.rounds.store import Rounds
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import Hold, contact_id, slot_from, slot_of
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from clearing.results.live import Update
from stargs.inputs.bookings.carrying import carry_over, sales
from stargs.inputs.bookings.ledgers import Use
from stargs.inputs.values.names import Directory
from stargs.protocol.plans import Outage

_ROUNDS_KEPT = 16


class _Station(msgspec.Struct):
    id: str
    antennas: int = 0


class _Stations(msgspec.Struct):
    stations: list[_Station]


class Holdings:
    def __init__(self, rounds: Rounds, plans: Plans) -> None:
        self._rounds, self._plans = rounds, plans
        # None of these ever changes for a round.
        self._settled = lru_cache(_ROUNDS_KEPT)(self._read_settled)
        self._offered = lru_cache(_ROUNDS_KEPT)(self._read_offered)
        self.antennas = lru_cache(16 * _ROUNDS_KEPT)(self._read_antennas)

    def of(self, round_: Round, unstored: Sequence[Update] = ()) -> list[Use]:
        """A failed contact counts, and a cancelled one does not."""
        if round_.state != "settled":
            return self._offered(round_.id, round_.retries)
        uses = dict(self._settled(round_.id))
        stored = self._plans.updates(round_.id, OPERATOR) if round_.events else []
        for update in (*map(Update.from_json, stored), *unstored):
            for row in update.contacts:
                times = _times(round_.start, round_.slot_seconds, row.first_slot, row.last_slot)
                uses[str(row.id)] = Use(row.station, *times, row.antenna, row.satellite)
                if row.state == "cancelled":
                    del uses[str(row.id)]
        return list(uses.values())

    def outages(self, round_: Round) -> list[Outage]:
        """Those that touch a round's horizon, or leave less than a setup before or after it."""
        margin = timedelta(seconds=round_.setup_seconds)
        stored = self._plans.outages(milliseconds_of(round_.start) - 1000 * round_.setup_seconds)
        return [
            outage
            for outage in map(Outage.model_validate_json, stored)
            if outage.start < outage.end and outage.start - margin < round_.end
        ]

    def _read_antennas(self, round_id: str) -> dict[str, int]:
        """Of each of its stations. A pooled one has 0."""
        market = msgspec.json.decode(self._rounds.market(round_id), type=_Stations)
        return {station.id: station.antennas for station in market.stations}

    def _read_settled(self, round_id: str) -> dict[str, Use]:
        settlement = stored_settlement(self._rounds.settlement(round_id))
        if settlement.format == "stargs.settlement/1":
            return {str(number): use for number, use in enumerate(sales(settlement))}
        assert settlement.start is not None
        uses = {}
        for row in settlement.plain("contacts"):
            station, antenna, satellite = row["station"], row["antenna"], row["satellite"]
            first, last = row["first_slot"], row["last_slot"]
            times = _times(settlement.start, settlement.slot_seconds, first, last)
            id_ = contact_id(station, antenna, satellite, first, 0)
            uses[id_] = Use(station, *times, antenna, satellite)
        return uses

    def _read_offered(self, round_id: str, _attempt: int) -> list[Use]:
        return list(_on_offer(parse_market(self._rounds.market(round_id))))


def less_outages(market: bytes, outages: Sequence[Outage]) -> bytes:
    uses = (Use(each.station, each.start, each.end, each.antenna) for each in outages)
    return to_json(carry_over(parse_market(market), (), uses))


def stored_settlement(data: bytes) -> Settlement:
    """The service wrote it, so its rows need no second check."""
    values = pydantic_core.from_json(data)
    lists = {name: values.pop(name) for name in ("contacts", "winners", "losers") if name in values}
    kind: type[Settlement] = Settlement.class_for(values)
    return kind.from_rows(values, **lists)


def _on_offer(market: Market) -> Iterator[Use]:
    """Each antenna while it sees any satellite, and each satellite while it sees any station."""
    assert market.start is not None
    links, windows = market.columns.links, market.columns.united_windows.by_link()
    in_view = {station.id: np.zeros(market.slots, np.bool_) for station in market.stations}
    satellites = {name: np.zeros(market.slots, np.bool_) for name in links.satellite.values}
    for link, runs in enumerate(windows):
        for first, last in runs:
            in_view[links.station.at(link)][first : last + 1] = True
            satellites[links.satellite.at(link)][first : last + 1] = True

    def uses(slots: NDArray[np.bool_], like: Use) -> Iterator[Use]:
        edges = np.flatnonzero(np.diff(slots, prepend=False, append=False)).tolist()
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            since, until = _times(like.start, market.slot_seconds, first, end - 1)
            yield like._replace(start=since, end=until)

    nowhere = Use("", market.start, market.start)
    if not isinstance(market, AntennaMarket):
        for name, slots in in_view.items():
            yield from uses(slots, nowhere._replace(station=name))
        return
    for station in market.stations:
        setup = -(-station.setup_seconds // market.slot_seconds)
        free = np.tile(in_view[station.id], (station.antennas, 1))
        for booking in station.booked:
            antennas = booking.antenna - 1 if booking.antenna else slice(None)
            free[antennas, max(booking.first_slot - setup, 0) : booking.last_slot + 1 + setup] = 0
            if booking.satellite in satellites:
                satellites[booking.satellite][booking.first_slot : booking.last_slot + 1] = False
        for antenna, slots in enumerate(free, 1):
            yield from uses(slots, nowhere._replace(station=station.id, antenna=antenna))
    for name, slots in satellites.items():
        yield from uses(slots, nowhere._replace(satellite=name))


def _times(zero: datetime, slot_seconds: int, first: int, last: int) -> tuple[datetime, datetime]:
    slot = timedelta(seconds=slot_seconds)
    return zero + first * slot, zero + (last + 1) * slot


def as_holds(market: AntennaMarket, uses: Sequence[Use]) -> list[Hold]:
    """In a market's own slots and names. The slot at an edge stands in for what is just beyond."""
    setups = {station.id: station.setup_seconds for station in market.stations}
    stations = lru_cache(None)(Directory("station", setups).meanings)
    satellites = lru_cache(None)(
        Directory("satellite", set(market.columns.links.satellite.values)).meanings
    )
    holds = []
    for name, start, end, antenna, satellite, _ in uses:
        first, last = slot_of(market, start), slot_from(market, end) - 1
        if last >= 0 and first < market.slots:
            slots = max(first, 0), min(last, market.slots - 1)
            holds += [
                Hold(*slots, station, antenna, None) for station in (stations(name) if name else ())
            ]
            holds += [
                Hold(*slots, None, None, each)
                for each in (satellites(satellite) if satellite else ())
            ]
            continue
        edge = 0 if last < 0 else market.slots - 1
        holds += [
            Hold(edge, edge, station, antenna, None)
            for station in (stations(name) if name else ())
            if slot_from(market, end, setups[station]) > 0
            and slot_of(market, start, -setups[station]) < market.slots
        ]
    return holds
