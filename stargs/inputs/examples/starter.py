"""What `stargs init` writes, and what to run after it."""

import csv
import io
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from importlib.resources import files
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font

from clearing.documents.files import make_folder, write_atomically
from stargs.inputs.values.instants import parse_instant

WORKBOOK = "auction.xlsx"
_SHEETS = {
    "Tasks": ("requests.csv", "commanding.csv"),
    "Stations": ("stations.csv",),
    "Radios": ("radios.csv",),
}


def write_examples(folder: Path) -> tuple[list[str], list[str]]:
    """The names that were written, and those that were left alone because they exist."""
    contents = {
        each.name: each.read_bytes()
        for each in files(__package__).iterdir()
        if each.name.endswith((".csv", ".tle", ".json"))
    }
    tables = {sheet: [contents[name] for name in names] for sheet, names in _SHEETS.items()}
    contents[WORKBOOK] = _workbook_of(tables)
    make_folder(folder)
    kept = sorted(name for name in contents if os.path.lexists(folder / name))
    written = sorted(contents.keys() - kept)
    for name in written:
        write_atomically(folder / name, contents[name])
    return written, kept


def next_commands(folder: Path) -> list[list[str]]:
    book, orbits = str(folder / WORKBOOK), str(folder / "orbits.tle")
    sources = ["--tasks", book, "--stations", book, "--radios", book, "--orbits", orbits]
    day = ["--start", "2026-04-28", "--hours", "24", "--reserve", "50"]
    day += ["--reserve-per-minute", "20"]
    return [
        ["stargs", "market", *sources, *day, "-o", "market.json"],
        ["stargs", "clear", "market.json", "-o", "settlement.json"],
        ["stargs", "export", "market.json", "settlement.json", "-o", "result.xlsx"],
        ["stargs", "report", "market.json", "settlement.json", "-o", "report.html"],
    ]


def _workbook_of(tables: Mapping[str, list[bytes]]) -> bytes:
    """By a sheet's name, the files of CSV whose rows it has, with real dates and numbers."""
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, files_of_sheet in tables.items():
        sheet = book.create_sheet(name)
        records = [
            row for each in files_of_sheet for row in csv.DictReader(each.decode().splitlines())
        ]
        titles = list(dict.fromkeys(title for record in records for title in record))
        rows = [titles, *([record.get(title, "") for title in titles] for record in records)]
        for row in rows:
            sheet.append([_value(cell) for cell in row])
        sheet.freeze_panes = "A2"
        for title, texts in zip(sheet[1], zip(*rows, strict=True), strict=True):
            title.font = Font(bold=True)
            sheet.column_dimensions[title.column_letter].width = max(map(len, texts)) + 4
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _value(text: str) -> float | datetime | str | None:
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        return parse_instant(text).replace(tzinfo=None)  # a workbook knows no zones
    return text or None
