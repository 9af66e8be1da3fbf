"""The tables and formats that can be exported. Free of heavy imports, so `--help` can list them."""

import os
from pathlib import PurePath
from typing import Literal, get_args

from clearing.errors import InputError, printable, quoted

Table = Literal["plan", "outcomes", "bills"]
FileFormat = Literal["csv", "json", "xlsx", "ics", "xml"]

MEDIA_TYPES: dict[FileFormat, str] = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ics": "text/calendar; charset=utf-8",
    "xml": "application/xml",
}
_BY_ENDING = {f".{name}": name for name in MEDIA_TYPES}
ENDINGS = tuple(_BY_ENDING)

# These list times and nothing else.
SCHEDULES: tuple[FileFormat, ...] = ("ics", "xml")


def format_for(path: str | os.PathLike[str], asked: FileFormat | None) -> FileFormat:
    """The format that is asked for, or that the name's ending promises. With neither, CSV."""
    name, ending = printable(os.fspath(path)), PurePath(path).suffix.lower()
    promised = _BY_ENDING.get(ending)
    if asked and promised and asked != promised:
        raise InputError(f"{name}: the name says {promised}, but the format is {quoted(asked)}")
    if ending and not (asked or promised):
        raise InputError(f"{name}: end the name in {' or '.join(ENDINGS)}, or give the format")
    return asked or promised or "csv"


def tables_in(file_format: FileFormat, table: Table | None) -> tuple[Table, ...]:
    """Left out, the table is the plan, or all three in a workbook."""
    for name, value, kind in (("format", file_format, FileFormat), ("table", table, Table)):
        if value is not None and value not in get_args(kind):
            raise InputError(f"{name}: {quoted(value)} is not one of {', '.join(get_args(kind))}")
    if file_format in SCHEDULES and table not in (None, "plan"):
        raise InputError(
            f"{file_format} holds only the plan. Write the {table} as csv, json or xlsx"
        )
    if table is None and file_format == "xlsx":
        return get_args(Table)
    return (table or "plan",)
