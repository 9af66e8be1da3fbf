"""The example tables as one workbook, with real dates and numbers."""

import csv
import io
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

from openpyxl import Workbook
from openpyxl.styles import Font

from stargs.inputs.values.instants import parse_instant


def workbook_of(tables: Mapping[str, str]) -> bytes:
    """A sheet for each text of CSV, by the sheet's name."""
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, text in tables.items():
        sheet = book.create_sheet(name)
        rows = list(csv.reader(text.splitlines()))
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
