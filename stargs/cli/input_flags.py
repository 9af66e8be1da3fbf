"""The flags of `stargs passes` and `stargs market`."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


STATIONS = flag("FILE", "A table of stations, or GeoJSON. May be repeated.")
START = flag("TIME", "When the horizon starts: 2026-04-28T00:00:00Z.")
HOURS = flag("H", "How long the horizon is.")

Orbits = Annotated[list[Path] | None, flag("FILE", "Element sets, TLE or OMM. May be repeated.")]
Reports = Annotated[
    list[Path] | None,
    flag(
        "FILE", "Passes, in place of --orbits: from STK, GMAT or AWS, or a table. May be repeated."
    ),
]
Mask = Annotated[
    str | None, flag("DEG", "The lowest elevation, for stations that give none. [default: 5]")
]
Altitude = Annotated[str | None, flag("M", "For stations that give none. [default: 0]")]
Skylines = Annotated[
    Path | None, flag("FILE", "The hills around stations. A table: station, azimuth, elevation.")
]
SectionNames = Annotated[
    list[str] | None, flag("NAME", "For a report that names none: once, or once for each section.")
]
Meanings = Annotated[
    list[str] | None,
    flag("TITLE=NAME", "Read a title as the column NAME, or write TITLE=ignore. May be repeated."),
]
Encoding = Annotated[str | None, flag("NAME", "Of the files that are not Unicode: cp1250.")]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 03/04/2026.")
]
YearFirst = Annotated[bool, typer.Option("--year-first", help="Read 26-04-28 as 2026-04-28.")]
DecimalComma = Annotated[
    bool | None, typer.Option("--decimal-comma/--decimal-point", help="How to read 1,234.")
]
Sheet = Annotated[str | None, flag("NAME", "The sheet to read, if several hold such a table.")]

Tasks = Annotated[
    list[Path] | None,
    flag(
        "FILE",
        "A table: id, satellite, arrival, deadline, size_gb or minutes, bid and, optionally, "
        "stations, every and customer. May be repeated. Leave it out for an open round.",
    ),
]
ReservePerMinute = Annotated[
    str | None, flag("PRICE", "The lowest price of a minute of an antenna. Needed to sell minutes.")
]
Currency = Annotated[str | None, flag("CODE", "Of the bids and the reserve: EUR.")]
Radios = Annotated[
    Path | None,
    flag("FILE", "A table: satellite, rate_mbps and, optionally, band and from_elevation_deg."),
]
Efficiency = Annotated[
    Path | None, flag("FILE", "A table: satellite, efficiency and, for one link, station.")
]
Booked = Annotated[
    list[Path] | None,
    flag("FILE", "Not for sale: a table of outages, or an earlier settlement. May be repeated."),
]
Bandwidth = Annotated[str | None, flag("MBPS", "For stations that give none.")]
Antennas = Annotated[
    str | None, flag("N", "For stations that give none. Without any, bandwidth is sold pooled.")
]
Setup = Annotated[
    str | None, flag("S", "The time to turn an antenna, for stations that give none. [default: 0]")
]
MinContact = Annotated[
    str | None, flag("S", "The shortest contact, for stations that give none. [default: 0]")
]
