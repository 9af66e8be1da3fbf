"""Adding what earlier rounds sold to a market that is already built."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import AntennaStation, Station
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import validate
from clearing.errors import InputError
from stargs.inputs.bookings.antennas import AntennaLedger
from stargs.inputs.bookings.ledger import Ledger
from stargs.inputs.bookings.pooled import PooledLedger
from stargs.inputs.bookings.sales import sales
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.horizon import Horizon
from stargs.inputs.values.offer import Offer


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
