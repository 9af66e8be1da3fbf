"""Tables as the sheets of an Excel workbook, with real dates and numbers."""

import io
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from clearing.errors import LimitError, printable
from stargs.exporting.cells import Due, joined, spelled
from stargs.exporting.tables import Grid

_MOST_ROWS = 2**20 - 1  # below the titles
_MOST_CHARACTERS = 32_767
_TIME_FORMAT = 'yyyy-mm-dd hh:mm:ss "UTC"'
_ROWS_MEASURED = 200
_MOST_WIDTH = 40
_MARGIN = 4  # room for the filter's button


def to_workbook(sheets: Mapping[str, Grid]) -> bytes:
    for name, grid in sheets.items():
        if len(grid.rows) > _MOST_ROWS:
            raise LimitError(f"{name}: a sheet holds at most {_MOST_ROWS:,} rows. Write it as csv")
    book = Workbook(write_only=True)
    for name, grid in sheets.items():
        sheet = book.create_sheet(name)
        _lay_out(sheet, grid)
        for row in grid.rows:
            sheet.append([_cell(sheet, joined(value)) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _lay_out(sheet: Any, grid: Grid) -> None:
    """A date in too narrow a column would show as ####."""
    for index, cells in enumerate(zip(grid.columns, *grid.rows[:_ROWS_MEASURED], strict=True)):
        width = max(len(str(spelled(joined(cell)))) for cell in cells) + _MARGIN
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(width, _MOST_WIDTH)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(grid.columns))}{len(grid.rows) + 1}"
    titles = [WriteOnlyCell(sheet, column) for column in grid.columns]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)


def _cell(sheet: Any, value: object) -> object:
    if isinstance(value, str):
        text = value if value.isprintable() else printable(value)  # XML has no control characters
        if len(text) > _MOST_CHARACTERS:
            text = text[: _MOST_CHARACTERS - 3] + "..."
        if not text.startswith(("=", "#")):
            return text
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # not a formula, nor an error such as #N/A
    elif isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))
        cell.number_format = _TIME_FORMAT
    elif isinstance(value, Due):
        cell = WriteOnlyCell(sheet, float(value))
        decimals = f"{value:f}".partition(".")[2]
        cell.number_format = f"#,##0.{'0' * len(decimals)}".removesuffix(".")
    else:
        return value
    return cell
