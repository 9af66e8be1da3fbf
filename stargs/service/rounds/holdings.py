"""What each round holds or has on offer, so that no other round plans the same time."""

from collections.abc import Iterable, Iterator, Sequence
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
        self._settled = lru_cache(_ROUNDS_KEPT)(self._read_settled)
        self._offered = lru_cache(_ROUNDS_KEPT)(self._read_offered)
        self.antennas = lru_cache(16 * _ROUNDS_KEPT)(self._read_antennas)

    def of(self, round_: Round, unstored: Sequence[Update] = ()) -> list[Use]:
        """A failed contact counts, and a cancelled one does not."""
        if round_.state != "settled":
            return self._offered(round_.id, round_.retries)
        latest = self._settled(round_.id)
        count, uses = latest[0]
        if stored := self._plans.updates(round_.id, OPERATOR, count) if round_.revision else []:
            uses = _after(round_, uses, map(Update.from_json, stored))
            latest[0] = count + len(stored), uses
        return list(_after(round_, uses, unstored).values())

    def outages(self, round_: Round) -> list[Outage]:
        """Those that touch a round's horizon, or leave less than a setup before or after it."""
        margin = timedelta(seconds=round_.setup_seconds)
        stored = self._plans.outages(milliseconds_of(round_.start) - 1000 * round_.setup_seconds)
        return [
            outage
            for outage in map(Outage.model_validate_json, stored)
            if outage.start < outage.end and outage.start - round_.end < margin
        ]

    def _read_antennas(self, round_id: str) -> dict[str, int]:
        """Of each of its stations. A pooled one has 0."""
        market = msgspec.json.decode(self._rounds.market(round_id), type=_Stations)
        return {station.id: station.antennas for station in market.stations}

    def _read_settled(self, round_id: str) -> list[tuple[int, dict[str, Use]]]:
        """One pair, which `of` replaces whole: a count of updates, and the uses after them."""
        settlement = stored_settlement(self._rounds.settlement(round_id))
        if settlement.format == "stargs.settlement/1":
            return [(0, {str(number): use for number, use in enumerate(sales(settlement))})]
        assert settlement.start is not None
        uses = {}
        for row in settlement.plain("contacts"):
            station, antenna, satellite = row["station"], row["antenna"], row["satellite"]
            first, last = row["first_slot"], row["last_slot"]
            times = _times(settlement.start, settlement.slot_seconds, first, last)
            id_ = contact_id(station, antenna, satellite, first, 0)
            uses[id_] = Use(station, *times, antenna, satellite)
        return [(0, uses)]

    def _read_offered(self, round_id: str, _attempt: int) -> list[Use]:
        return list(_on_offer(parse_market(self._rounds.market(round_id))))


def _after(round_: Round, uses: dict[str, Use], updates: Iterable[Update]) -> dict[str, Use]:
    uses = dict(uses)
    for row in (row for update in updates for row in update.contacts):
        times = _times(round_.start, round_.slot_seconds, row.first_slot, row.last_slot)
        uses[str(row.id)] = Use(row.station, *times, row.antenna, row.satellite)
        if row.state == "cancelled":
            del uses[str(row.id)]
    return uses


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
    assert market.start is not None
    zero, length = market.start, timedelta(seconds=market.slots * market.slot_seconds)
    longest, holds = timedelta(seconds=max(setups.values())), []
    for name, start, end, antenna, satellite, _ in uses:
        if (gap := max(zero - end, start - zero - length)) >= longest:
            continue
        first, last = slot_of(market, start), slot_from(market, end) - 1
        slots = [min(max(slot, 0), market.slots - 1) for slot in (first, last)]
        for station in sorted(stations(name)) if name else ():
            if gap < timedelta(seconds=setups[station]):
                holds.append(Hold(slots[0], slots[1], station, antenna, None))
        for each in sorted(satellites(satellite)) if satellite and gap < timedelta(0) else ():
            holds.append(Hold(slots[0], slots[1], None, None, each))
    return holds
