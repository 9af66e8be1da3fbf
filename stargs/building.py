"""Passes and markets from the files that operators have, as the Python API offers them."""

import warnings
from collections import Counter
from collections.abc import Mapping
from datetime import date

from clearing.contracts.market import Market
from clearing.errors import InputError
from clearing.runtime import Progress, silent
from stargs.inputs.files.source import File
from stargs.inputs.market import arguments
from stargs.inputs.market.arguments import Files, Texts, files, texts
from stargs.inputs.market.assembly import MarketFiles, Terms, assemble
from stargs.inputs.market.fleet import PassFiles, read_fleet
from stargs.inputs.market.links import NEVER_PASSES, warn_of_unreached
from stargs.inputs.orbits.records import Pass
from stargs.inputs.stations import StationFlags, Stations
from stargs.inputs.values.names import Warn
from stargs.inputs.values.numbers import Amount, flag_number, price


def find_passes(
    *,
    orbits: Files = (),
    contacts: Files = (),
    stations: Files = (),
    start: date | str | None = None,
    hours: Amount | None = None,
    mask: Amount | None = None,
    altitude_m: Amount | None = None,
    horizon: File | None = None,
    satellite: Texts = (),
    station: Texts = (),
    column: Texts | Mapping[str, str] = (),
    encoding: str | None = None,
    day_first: bool | None = None,
    year_first: bool = False,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    warn: Warn = warnings.warn,
    progress: Progress = silent,
) -> list[Pass]:
    """Predict passes from `orbits`, or read them from `contacts`. Raises InputError.

    The arguments are the flags of `stargs passes`. Passes come by satellite, station and start.
    """
    sources = PassFiles(files(orbits), horizon, files(contacts), texts(satellite), texts(station))
    sources.check(has_geometry=mask is not None or altitude_m is not None)
    if (start is None) != (hours is None):
        raise InputError("--start and --hours go together")
    reading = arguments.reading(
        encoding, day_first, year_first, decimal_comma, sheet, column, warn, files(stations)
    )
    period = None if start is None or hours is None else arguments.period(start, hours, reading)
    progress("read", 0, 0)
    listed = Stations(
        files(stations), reading, StationFlags(mask, altitude_m), located=bool(orbits)
    )
    fleet = read_fleet(sources, listed, period, reading, progress)
    reading.warn_of_leftovers()
    passes = fleet.passes(fleet.ids)
    if orbits:
        unseen = fleet.ids - {each.satellite for each in passes}
        warn_of_unreached(unseen, NEVER_PASSES, Counter(), warn)
    return passes


def build_market(
    *,
    tasks: Files | None = None,
    stations: Files,
    start: date | str,
    hours: Amount,
    orbits: Files = (),
    contacts: Files = (),
    reserve: Amount = 0,
    reserve_per_minute: Amount | None = None,
    currency: str | None = None,
    slot_seconds: int = 60,
    radios: File | None = None,
    efficiency: File | None = None,
    booked: Files = (),
    mask: Amount | None = None,
    altitude_m: Amount | None = None,
    horizon: File | None = None,
    bandwidth_mbps: Amount | None = None,
    antennas: Amount | None = None,
    setup_seconds: Amount | None = None,
    min_contact_seconds: Amount | None = None,
    satellite: Texts = (),
    station: Texts = (),
    column: Texts | Mapping[str, str] = (),
    encoding: str | None = None,
    day_first: bool | None = None,
    year_first: bool = False,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    warn: Warn = warnings.warn,
    progress: Progress = silent,
) -> Market:
    """Build a market. The arguments are the flags of `stargs market`. Raises InputError.

    It is a market on antennas if the stations have `antennas`, and a pooled one if not.
    """
    sources = PassFiles(files(orbits), horizon, files(contacts), texts(satellite), texts(station))
    sources.check(has_geometry=mask is not None or altitude_m is not None)
    reading = arguments.reading(
        encoding, day_first, year_first, decimal_comma, sheet, column, warn, files(stations)
    )
    sold = arguments.horizon(start, hours, slot_seconds, reading)
    per_gb, per_minute = flag_number(reading.flag("--reserve"), reserve, price), None
    if reserve_per_minute is not None:
        per_minute = flag_number(reading.flag("--reserve-per-minute"), reserve_per_minute, price)
    terms = Terms(sold, per_gb, per_minute, arguments.currency_code(currency, reading))
    progress("read", 0, 0)
    flags = StationFlags(
        mask, altitude_m, bandwidth_mbps, antennas, setup_seconds, min_contact_seconds
    )
    listed = Stations(files(stations), reading, flags, located=bool(orbits), sold=True)
    fleet = read_fleet(sources, listed, (sold.start, sold.end), reading, progress)
    return assemble(
        terms,
        listed,
        fleet,
        MarketFiles(files(() if tasks is None else tasks), efficiency, radios, files(booked)),
        reading,
    )
