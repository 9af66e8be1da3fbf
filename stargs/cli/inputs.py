"""The commands that build a market."""

import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from stargs.cli import input_options as shared
from stargs.cli.input_options import flag
from stargs.cli.options import Output
from stargs.cli.output import check_output, emit_document
from stargs.cli.tables import emit_table

_HALF_A_MILLISECOND = timedelta(microseconds=500)
# Databases write the last instant of all for a pass that never ends.
_LATEST = datetime.max.replace(tzinfo=UTC) - _HALF_A_MILLISECOND


def passes(
    orbits: shared.Orbits = None,
    contacts: shared.Contacts = None,
    stations: Annotated[list[Path] | None, shared.STATIONS] = None,
    start: Annotated[str | None, shared.START] = None,
    hours: Annotated[str | None, shared.HOURS] = None,
    output: Output = None,
    mask: shared.Mask = None,
    altitude_m: shared.Altitude = None,
    satellite: shared.SectionNames = None,
    station: shared.SectionNames = None,
    encoding: shared.Encoding = None,
    day_first: shared.DayFirst = None,
    decimal_comma: shared.DecimalComma = None,
    sheet: shared.Sheet = None,
) -> None:
    """List passes as CSV, from orbits or from contact reports."""
    from stargs.building import find_passes
    from stargs.cli.progress import PhaseBar

    check_output(output, *(orbits or ()), *(contacts or ()), *(stations or ()))
    with PhaseBar() as progress:
        found = find_passes(
            orbits=orbits or (),
            contacts=contacts or (),
            stations=stations or (),
            start=start,
            hours=hours,
            mask=mask,
            altitude_m=altitude_m,
            satellite=satellite or (),
            station=station or (),
            encoding=encoding,
            day_first=day_first,
            decimal_comma=decimal_comma,
            sheet=sheet,
            warn=_warn,
            progress=progress,
        )
    rows = ((p.satellite, p.station, _iso(p.start), _iso(p.end)) for p in found)
    emit_table(("satellite", "station", "start", "end"), rows, "csv", output)


def market(
    tasks: Annotated[
        Path, flag("FILE", "A table: id, satellite, arrival, deadline, size_gb, bid.")
    ],
    stations: Annotated[list[Path], shared.STATIONS],
    start: Annotated[str, shared.START],
    hours: Annotated[str, shared.HOURS],
    orbits: shared.Orbits = None,
    contacts: shared.Contacts = None,
    output: Output = None,
    reserve: Annotated[str, typer.Option(metavar="PRICE", help="The lowest price per GB.")] = "0",
    slot_seconds: Annotated[int, typer.Option(metavar="N", help="The length of a slot.")] = 60,
    efficiency: Annotated[
        Path | None, flag("FILE", "A table: satellite, efficiency and, for one link, station.")
    ] = None,
    booked: Annotated[
        list[Path] | None,
        flag(
            "FILE", "Not for sale: a table of outages, or an earlier settlement. May be repeated."
        ),
    ] = None,
    mask: shared.Mask = None,
    altitude_m: shared.Altitude = None,
    bandwidth_mbps: Annotated[str | None, flag("MBPS", "For stations that give none.")] = None,
    satellite: shared.SectionNames = None,
    station: shared.SectionNames = None,
    encoding: shared.Encoding = None,
    day_first: shared.DayFirst = None,
    decimal_comma: shared.DecimalComma = None,
    sheet: shared.Sheet = None,
) -> None:
    """Build a market from tasks, stations, and orbits or contacts."""
    from stargs.building import build_market
    from stargs.cli.progress import PhaseBar

    files = (*stations, *(orbits or ()), *(contacts or ()), *(booked or ()))
    check_output(output, tasks, efficiency, *files)
    with PhaseBar() as progress:
        built = build_market(
            tasks=tasks,
            stations=stations,
            start=start,
            hours=hours,
            orbits=orbits or (),
            contacts=contacts or (),
            reserve=reserve,
            slot_seconds=slot_seconds,
            efficiency=efficiency,
            booked=booked or (),
            mask=mask,
            altitude_m=altitude_m,
            bandwidth_mbps=bandwidth_mbps,
            satellite=satellite or (),
            station=station or (),
            encoding=encoding,
            day_first=day_first,
            decimal_comma=decimal_comma,
            sheet=sheet,
            warn=_warn,
            progress=progress,
        )
    emit_document(built, output)


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _iso(instant: datetime) -> str:
    rounded = min(instant, _LATEST) + _HALF_A_MILLISECOND
    return rounded.isoformat(timespec="milliseconds").replace("+00:00", "Z")


COMMANDS: tuple[Callable[..., None], ...] = (passes, market)
