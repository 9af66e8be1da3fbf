"""Adding what earlier rounds sold to a market that is already built."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import AntennaStation, Station
from clearing.contracts.settlement import AntennaSettlement, Settlement
from clearing.documents.reading import validate
from clearing.errors import InputError, quoted
from stargs.inputs.bookings.ledgers import MICROSECONDS, AntennaLedger, Ledger, PooledLedger, Use
from stargs.inputs.values.names import Directory
from stargs.inputs.values.supply import Horizon, Offer


def carry_over(market: Market, settlements: Iterable[Settlement]) -> Market:
    """The market without what the settlements sold. Raises InputError.

    A sale in the other kind of market takes the whole station. A contact at a station that the
    market lacks takes those slots from its satellite's windows.
    """
    if market.start is None:
        raise InputError("market: has no start, so earlier rounds cannot be placed in it")
    offers = {station.id: _offer(station) for station in market.stations}
    horizon = Horizon(market.start, market.slot_seconds, market.slots)
    ledger: Ledger = PooledLedger(offers, horizon)
    if isinstance(market, AntennaMarket):
        ledger = AntennaLedger(offers, horizon, Directory("satellite"))
    elsewhere = defaultdict(list)
    try:
        for use in (use for settlement in settlements for use in sales(settlement, ledger)):
            if use.station in offers:
                ledger.enter(ledger.sold(use))
            elif isinstance(market, AntennaMarket) and ledger.in_horizon(use.start_us, use.end_us):
                elsewhere[use.satellite].append(ledger.slots_touched(use.start_us, use.end_us))
    except ValueError as error:
        raise InputError(f"an earlier round {error}") from None
    values = market.model_dump(mode="json")
    for station in values["stations"]:
        station["booked"] = [*station.get("booked", ()), *ledger.booked(station["id"])]
    for link in values["links"]:
        for first, last in elsewhere.get(link["satellite"], ()):
            link["windows"] = _without(link["windows"], first, last)
    return validate(Market, values, "market")


def _offer(station: Station) -> Offer:
    if isinstance(station, AntennaStation):
        return Offer(station.bandwidth_mbps, station.antennas, station.setup_seconds)
    return Offer(station.bandwidth_mbps)


def _without(windows: list[Any], first: int, last: int) -> list[list[int]]:
    parts = (part for a, b in windows for part in ([a, min(b, first - 1)], [max(a, last + 1), b]))
    return [part for part in parts if part[0] <= part[1]]


def sales(settlement: Settlement, ledger: Ledger) -> Iterator[Use]:
    """Under the settlement's own names. Raises ValueError with the cause."""
    if settlement.start is None:
        raise ValueError("has no start, so its slots cannot be placed in time")
    zero_us, slot_us = ledger.offset_us(settlement.start), settlement.slot_seconds * MICROSECONDS

    def use(station: str, first_slot: int, last_slot: int) -> Use:
        if last_slot < first_slot:
            raise ValueError(f"sold slots of {quoted(station)} that run backwards")
        return Use(station, zero_us + first_slot * slot_us, zero_us + (last_slot + 1) * slot_us)

    if isinstance(settlement, AntennaSettlement):
        for contact in settlement.contacts:
            times = use(contact.station, contact.first_slot, contact.last_slot)
            yield times._replace(antenna=contact.antenna, satellite=contact.satellite)
        return
    for winner in settlement.winners:
        for run in winner.schedule:
            if run.bandwidth_mbps < 0:
                raise ValueError(f"the schedule of {quoted(winner.task)} is impossible")
            times = use(winner.station, run.first_slot, run.last_slot)
            yield times._replace(mbps=Fraction(repr(run.bandwidth_mbps)))
