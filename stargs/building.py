"""Passes and markets from the files that operators have, as the Python API offers them."""

import warnings
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from clearing.contracts.market import Market
from clearing.documents.reading import validate
from clearing.errors import InputError
from clearing.runtime.collector import collector_paused
from clearing.runtime.progress import Progress, silent
from stargs.inputs.contacts.coverage import at_stations, cut, satellites_of
from stargs.inputs.contacts.reports import read_contacts
from stargs.inputs.contacts.section_owners import Naming
from stargs.inputs.market import arguments
from stargs.inputs.market.arguments import Amount, Files, names, paths
from stargs.inputs.market.bookings import Bookings
from stargs.inputs.market.efficiencies import read_efficiencies
from stargs.inputs.market.links import links_from_passes
from stargs.inputs.market.stations import Stations
from stargs.inputs.market.tasks import read_tasks
from stargs.inputs.orbits.catalogue import read_catalogue
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import Pass, Warn
from stargs.inputs.tables import bounds
from stargs.inputs.tables.directory import Directory
from stargs.inputs.tables.source import FilePath, Reading, Source


def find_passes(
    *,
    orbits: Files = (),
    contacts: Files = (),
    stations: Files = (),
    start: date | str | None = None,
    hours: Amount | None = None,
    mask: Amount | None = None,
    altitude_m: Amount | None = None,
    satellite: str | Sequence[str] = (),
    station: str | Sequence[str] = (),
    encoding: str | None = None,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    warn: Warn = warnings.warn,
    progress: Progress = silent,
) -> list[Pass]:
    """Predict passes from `orbits`, or read them from `contacts`. Raises InputError.

    The arguments are the flags of `stargs passes`. Passes come by satellite, station and start.
    """
    _check_sources(orbits, contacts, bool(satellite or station), (mask, altitude_m))
    if (start is None) != (hours is None):
        raise InputError("--start and --hours go together")
    reading = Reading(encoding, day_first, decimal_comma, sheet, warn)
    period = None if start is None or hours is None else arguments.period(start, hours, reading)
    progress("read", 0, 0)
    listed = Stations(paths(stations), reading, mask, altitude_m, located=bool(orbits))
    if contacts:
        naming = Naming(names(satellite), names(station), list(listed.ids))
        found = read_contacts(paths(contacts), reading, naming)
        passes = sorted(at_stations(found, listed.ids, warn)) if stations else found.passes
        return cut(passes, *period, warn) if period else passes
    if not (stations and period):
        raise InputError("--orbits needs --stations, --start and --hours")
    catalogue = read_catalogue(paths(orbits), reading, *period)
    fleet = catalogue.satellites(catalogue.by_id)
    return predict_passes(fleet, listed.sites, *period, warn=warn, progress=progress)


def build_market(
    *,
    tasks: FilePath,
    stations: Files,
    start: date | str,
    hours: Amount,
    orbits: Files = (),
    contacts: Files = (),
    reserve: Amount = 0,
    slot_seconds: int = 60,
    efficiency: FilePath | None = None,
    booked: Files = (),
    mask: Amount | None = None,
    altitude_m: Amount | None = None,
    bandwidth_mbps: Amount | None = None,
    satellite: str | Sequence[str] = (),
    station: str | Sequence[str] = (),
    encoding: str | None = None,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    warn: Warn = warnings.warn,
    progress: Progress = silent,
) -> Market:
    """Build a market. The arguments are the flags of `stargs market`. Raises InputError."""
    _check_sources(orbits, contacts, bool(satellite or station), (mask, altitude_m))
    reading = Reading(encoding, day_first, decimal_comma, sheet, warn)
    horizon = arguments.horizon(start, hours, slot_seconds, reading)
    period = (horizon.start, horizon.end)
    reserve_price = arguments.number("--reserve", reserve, bounds.price)
    progress("read", 0, 0)
    listed = Stations(
        paths(stations), reading, mask, altitude_m, bandwidth_mbps, located=bool(orbits), sold=True
    )
    if orbits:
        catalogue = read_catalogue(paths(orbits), reading, *period)
        satellites = catalogue.directory
    else:
        naming = Naming(names(satellite), names(station), list(listed.ids))
        found = read_contacts(paths(contacts), reading, naming)
        passes = cut(at_stations(found, listed.ids, warn), *period, warn)
        satellites = satellites_of(found, warn)
    with collector_paused():
        task_rows = read_tasks(Source(tasks, reading), satellites, horizon)
    shares = {}
    if efficiency is not None:
        known = Directory("station", listed.ids)
        shares = read_efficiencies(Source(efficiency, reading), satellites, known)
    bookings = Bookings(listed.bandwidths_mbps, horizon)
    bookings.read(paths(booked), reading, {task["id"] for task in task_rows})

    bidding = {task["satellite"] for task in task_rows}
    if orbits:
        fleet = catalogue.satellites(bidding)
        passes = predict_passes(fleet, listed.sites, *period, warn=warn, progress=progress)
    links = links_from_passes((each for each in passes if each.satellite in bidding), *horizon)
    for index, link in enumerate(links):
        share = shares.get((link.satellite, link.station)) or shares.get((link.satellite, None))
        links[index] = link.model_copy(update={"efficiency": share or Decimal(1)})
    market = {
        "format": "stargs.market/1",
        **horizon._asdict(),
        "reserve_price": reserve_price,
        "stations": [
            {"id": name, "bandwidth_mbps": mbps, "booked": bookings.runs(name)}
            for name, mbps in listed.bandwidths_mbps.items()
        ],
        "links": links,
        "tasks": task_rows,
    }
    return validate(Market, market, "market")


def _check_sources(
    orbits: Files, contacts: Files, has_names: bool, geometry: Sequence[Amount | None]
) -> None:
    if bool(orbits) == bool(contacts):
        raise InputError("give either --orbits or --contacts")
    if orbits and has_names:
        raise InputError("--satellite and --station name the sections of --contacts, not --orbits")
    if contacts and any(value is not None for value in geometry):
        raise InputError("--mask and --altitude-m need --orbits; contacts are used as they are")
