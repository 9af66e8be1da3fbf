"""Reading the files of a market in turn, and putting it together."""

from collections import Counter
from decimal import Decimal
from typing import Any, NamedTuple

from clearing.contracts.market import Market
from clearing.documents.reading import validate
from clearing.errors import Hint
from stargs.inputs.bookings.carrying import read_bookings
from stargs.inputs.bookings.ledgers import AntennaLedger, PooledLedger
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.market.fleet import Fleet, PredictedFleet
from stargs.inputs.market.links import Linker
from stargs.inputs.rates import read_efficiencies, read_radios
from stargs.inputs.stations import WITH_ANTENNAS, Stations, needs_antennas
from stargs.inputs.tasks import Allowed, read_tasks
from stargs.inputs.values.names import listed
from stargs.inputs.values.supply import Horizon, Offer


class Terms(NamedTuple):
    horizon: Horizon
    reserve_price: Decimal
    reserve_per_minute: Decimal | None
    currency: str | None


class MarketFiles(NamedTuple):
    tasks: list[File]
    efficiency: File | None
    radios: File | None
    booked: list[File]


def assemble(
    terms: Terms, stations: Stations, fleet: Fleet, files: MarketFiles, reading: Reading
) -> Market:
    """Every file is read before a pass is predicted, so that a fault is found at once."""
    if terms.reserve_per_minute is not None and not stations.have_antennas:
        raise needs_antennas("--reserve-per-minute", reading)
    horizon, no_minutes = terms.horizon, _no_minutes(terms, stations)
    allowed = Allowed(fleet.directory, stations.directory, terms.currency, no_minutes)
    tasks, currency = read_tasks(files.tasks, reading, allowed, horizon)
    demand = Counter(task["satellite"] for task in tasks)
    if not files.tasks:  # the market is for an open round, in which any satellite may bid
        demand = Counter(dict.fromkeys(fleet.ids, 0))
    linker = _linker(horizon, stations, fleet, files, reading)
    ledger = (AntennaLedger if stations.have_antennas else PooledLedger)(
        stations.offers, horizon, stations.directory, fleet.directory
    )
    read_bookings(files.booked, reading, ledger, {task["id"] for task in tasks})
    reading.warn_of_leftovers()
    market = {
        "format": "stargs.market/2" if stations.have_antennas else "stargs.market/1",
        **horizon._asdict(),
        "reserve_price": terms.reserve_price,
        "currency": currency,
        "stations": [_station(name, offer) for name, offer in stations.offers.items()],
        "links": linker.links(demand),
        "tasks": tasks,
    }
    if terms.reserve_per_minute is not None:
        market["reserve_per_minute"] = terms.reserve_per_minute
    ledger.take_from(market)
    return validate(Market, market, "market")


def _no_minutes(terms: Terms, stations: Stations) -> tuple[str, Hint] | None:
    if not stations.have_antennas:
        return "minutes are sold only in a market on antennas", WITH_ANTENNAS
    if terms.reserve_per_minute is None:
        hint = Hint(by_flag="pass --reserve-per-minute, which may be 0")
        return "minutes need a reserve_per_minute, and the market has none", hint
    return None


def _linker(
    horizon: Horizon, stations: Stations, fleet: Fleet, files: MarketFiles, reading: Reading
) -> Linker:
    efficiencies, radios = {}, None
    if files.efficiency is not None:
        source = Source(files.efficiency, reading)
        efficiencies = read_efficiencies(source, fleet.directory, stations.directory)
    if files.radios is not None:
        if not stations.have_antennas:
            raise needs_antennas("--radios", reading)
        has_orbits = isinstance(fleet, PredictedFleet)
        radios = read_radios(Source(files.radios, reading), fleet.directory, has_orbits)
        is_banded = any(radio.band for own in radios.values() for radio in own)
        if is_banded and (open_ := [name for name, o in stations.offers.items() if not o.bands]):
            reading.warn(f"no bands are listed for {listed(open_)}, so any band is taken to do")
    return Linker(fleet, stations.offers, horizon, efficiencies, radios, reading)


def _station(name: str, offer: Offer) -> dict[str, Any]:
    station = {"id": name, "bandwidth_mbps": offer.bandwidth_mbps}
    if offer.antennas:
        fields = ("antennas", "setup_seconds", "min_contact_seconds")
        station |= {field: getattr(offer, field) for field in fields}
    return station
