"""The commands that build a market."""

import shlex
import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from clearing.errors import printable
from stargs.cli import input_flags as flags
from stargs.cli.flags import Output
from stargs.cli.output import DOCUMENT, check_output, emit_document, emit_table

Built = TypeVar("Built")

_HALF_A_MILLISECOND = timedelta(microseconds=500)
# Databases write the last instant of all for a pass that never ends.
_LATEST = datetime.max.replace(tzinfo=UTC) - _HALF_A_MILLISECOND


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write them.")] = Path(
        "examples"
    ),
) -> None:
    """Write example spreadsheets to start from. No file is ever replaced."""
    from stargs.inputs.examples.starter import next_commands, write_examples

    written, kept = write_examples(folder)
    if written:
        print(f"Wrote {', '.join(written)} to {printable(str(folder))}")
    if kept:
        print(f"Left as they were, because they exist: {', '.join(kept)}")
    print("\nEdit the workbook, auction.xlsx, if you like. Then:\n")
    for command in next_commands(folder):
        print(f"  {printable(shlex.join(command))}")


def passes(
    orbits: flags.Orbits = None,
    contacts: flags.Reports = None,
    stations: Annotated[list[Path] | None, flags.STATIONS] = None,
    start: Annotated[str | None, flags.START] = None,
    hours: Annotated[str | None, flags.HOURS] = None,
    output: Output = None,
    mask: flags.Mask = None,
    altitude_m: flags.Altitude = None,
    horizon: flags.Skylines = None,
    satellite: flags.SectionNames = None,
    station: flags.SectionNames = None,
    column: flags.Meanings = None,
    encoding: flags.Encoding = None,
    day_first: flags.DayFirst = None,
    year_first: flags.YearFirst = False,
    decimal_comma: flags.DecimalComma = None,
    sheet: flags.Sheet = None,
) -> None:
    """List passes as CSV, from orbits or from other tools' reports."""
    given = dict(locals())
    from stargs.building import find_passes

    found = _call(find_passes, given, writes=(".csv", ".json"))
    rows = ((p.satellite, p.station, _iso(p.start), _iso(p.end)) for p in found)
    emit_table(("satellite", "station", "start", "end"), rows, None, output)


def market(
    stations: Annotated[list[Path], flags.STATIONS],
    start: Annotated[str, flags.START],
    hours: Annotated[str, flags.HOURS],
    tasks: flags.Tasks = None,
    orbits: flags.Orbits = None,
    contacts: flags.Reports = None,
    output: Output = None,
    reserve: Annotated[str, typer.Option(metavar="PRICE", help="The lowest price per GB.")] = "0",
    reserve_per_minute: flags.ReservePerMinute = None,
    currency: flags.Currency = None,
    slot_seconds: Annotated[int, typer.Option(metavar="N", help="The length of a slot.")] = 60,
    radios: flags.Radios = None,
    efficiency: flags.Efficiency = None,
    booked: flags.Booked = None,
    antennas: flags.Antennas = None,
    setup_seconds: flags.Setup = None,
    min_contact_seconds: flags.MinContact = None,
    bandwidth_mbps: flags.Bandwidth = None,
    mask: flags.Mask = None,
    altitude_m: flags.Altitude = None,
    horizon: flags.Skylines = None,
    satellite: flags.SectionNames = None,
    station: flags.SectionNames = None,
    column: flags.Meanings = None,
    encoding: flags.Encoding = None,
    day_first: flags.DayFirst = None,
    year_first: flags.YearFirst = False,
    decimal_comma: flags.DecimalComma = None,
    sheet: flags.Sheet = None,
) -> None:
    """Build a market from tasks, stations, and orbits or passes."""
    given = dict(locals())
    from stargs.building import build_market

    built = _call(build_market, given, writes=DOCUMENT)
    if tasks is None:
        _warn("without --tasks the market has no bids, as is right only for an open round")
    emit_document(built, output)


def _call(function: Callable[..., Built], given: dict[str, Any], writes: tuple[str, ...]) -> Built:
    """Call the function whose keywords are a command's flags, once the output is known to do."""
    from stargs.cli.display import PhaseBar

    keywords = {name: value for name, value in given.items() if value is not None}
    values = [
        each
        for value in keywords.values()
        for each in (value if isinstance(value, list) else [value])
    ]
    check_output(
        keywords.pop("output", None), *(v for v in values if isinstance(v, Path)), writes=writes
    )
    with PhaseBar() as progress:
        return function(**keywords, warn=_warn, progress=progress)


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _iso(instant: datetime) -> str:
    rounded = min(instant, _LATEST) + _HALF_A_MILLISECOND
    return f"{rounded.date()}T{rounded.time().isoformat('milliseconds')}Z"


COMMANDS: tuple[Callable[..., None], ...] = (init, passes, market)
