"""The flags that `stargs passes` and `stargs market` share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


STATIONS = flag("FILE", "A table of stations, or GeoJSON. May be repeated.")
START = flag("TIME", "When the horizon starts: 2026-04-28T00:00:00Z.")
HOURS = flag("H", "How long the horizon is.")

Orbits = Annotated[list[Path] | None, flag("FILE", "Element sets, TLE or OMM. May be repeated.")]
Contacts = Annotated[
    list[Path] | None, flag("FILE", "An STK or GMAT report, or a table of passes. May be repeated.")
]
Mask = Annotated[
    str | None, flag("DEG", "The lowest elevation, for stations that give none. [default: 5]")
]
Altitude = Annotated[str | None, flag("M", "For stations that give none. [default: 0]")]
SectionNames = Annotated[
    list[str] | None, flag("NAME", "For a report that names none: once, or once for each section.")
]
Encoding = Annotated[str | None, flag("NAME", "Of the files that are not Unicode: cp1250.")]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 03/04/2026.")
]
DecimalComma = Annotated[
    bool | None, typer.Option("--decimal-comma/--decimal-point", help="How to read 1,234.")
]
Sheet = Annotated[str | None, flag("NAME", "The sheet to read, if several hold such a table.")]
