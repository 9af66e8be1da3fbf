"""Tables as the sheets of an Excel workbook, with real dates and numbers.

openpyxl makes the workbook, its styles and each sheet's titles. It takes many times longer over a
cell than the cell's XML takes to spell, so the rows are put in afterwards, as text.
"""

import io
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

from clearing.errors import LimitError
from stargs.exporting.text import Due, Grid, joined, legible, spelled

_MOST_ROWS = 2**20
_MOST_CHARACTERS = 32_767
_MOST_DECIMALS_DUE = 4  # of any currency
_TIME_FORMAT = 'yyyy-mm-dd hh:mm:ss "UTC"'
_DATE_FORMAT = "yyyy-mm-dd"
_ROWS_MEASURED = 200
_ROWS_A_WRITE = 1000
_MOST_WIDTH = 40
_MARGIN = 4  # room for the filter's button
_ROWS_END = b"</sheetData>"

_to_days: Callable[[date], float] = to_excel

Styles = Mapping[str, int]  # the workbook's number for the style of each number format


def to_workbook(sheets: Mapping[str, Grid]) -> bytes:
    for name, grid in sheets.items():
        if len(grid.rows) > (room := _MOST_ROWS - _title_row(grid)):
            raise LimitError(f"{name}: a sheet holds at most {room:,} rows. Write it as csv")
    book, empty, filled = Workbook(write_only=True), io.BytesIO(), io.BytesIO()
    grids = {_lay_out(book.create_sheet(name), grid): grid for name, grid in sheets.items()}
    styles = _number_styles(next(iter(grids)))
    book.save(empty)
    grid_at = {sheet.path.lstrip("/"): grid for sheet, grid in grids.items()}
    with ZipFile(empty) as source, ZipFile(filled, "w", ZIP_DEFLATED, compresslevel=3) as target:
        for path in source.namelist():
            before, end, after = source.read(path).partition(_ROWS_END)
            rows = _rows_xml(grid_at[path], styles) if path in grid_at else iter(())
            with target.open(path, "w") as part:
                part.write(before)
                while some := "".join(islice(rows, _ROWS_A_WRITE)):
                    part.write(some.encode())
                part.write(end + after)
    return filled.getvalue()


def _title_row(grid: Grid) -> int:
    """A blank row parts a heading from the titles."""
    return len(grid.heading) + 2 if grid.heading else 1


def _lay_out(sheet: Any, grid: Grid) -> Any:
    """A date in too narrow a column would show as ####."""
    for index, cells in enumerate(zip(grid.columns, *grid.rows[:_ROWS_MEASURED], strict=True)):
        width = max(len(str(spelled(joined(cell)))) for cell in cells) + _MARGIN
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(width, _MOST_WIDTH)
    top, last_column = _title_row(grid), get_column_letter(len(grid.columns))
    sheet.freeze_panes = f"A{top + 1}"
    sheet.auto_filter.ref = f"A{top}:{last_column}{top + len(grid.rows)}"

    def text(words: str, font: Font) -> Any:
        cell = WriteOnlyCell(sheet, legible(words))
        cell.font, cell.data_type = font, "s"  # not a formula
        return cell

    for index, line in enumerate(grid.heading):
        sheet.append([text(line, Font(size=11) if index else Font(bold=True, size=14))])
    if grid.heading:
        sheet.append([])
    sheet.append([text(column, Font(bold=True)) for column in grid.columns])
    return sheet


def _number_styles(sheet: Any) -> Styles:
    styles = {}
    for code in (_TIME_FORMAT, _DATE_FORMAT, *map(_due_format, range(_MOST_DECIMALS_DUE + 1))):
        cell = WriteOnlyCell(sheet)
        cell.number_format = code
        styles[code] = cell.style_id  # asking for the number enters the style in the workbook
    return styles


def _due_format(decimals: int) -> str:
    return f"#,##0.{'0' * min(decimals, _MOST_DECIMALS_DUE)}".removesuffix(".")


def _rows_xml(grid: Grid, styles: Styles) -> Iterator[str]:
    letters = [get_column_letter(index + 1) for index in range(len(grid.columns))]
    content = _cell_contents(styles)
    for number, row in enumerate(grid.rows, _title_row(grid) + 1):
        cells = [
            f'<c r="{letter}{number}"{content[type(value)](value)}</c>'
            for letter, value in zip(letters, row, strict=True)
            if value is not None
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'


def _cell_contents(styles: Styles) -> dict[type, Callable[[Any], str]]:
    """For each type of value, what follows a cell's address. Inline text is never a formula."""

    @cache
    def text(value: str) -> str:
        if len(value := legible(value)) > _MOST_CHARACTERS:
            value = value[: _MOST_CHARACTERS - 3] + "..."
        return f' t="inlineStr"><is><t xml:space="preserve">{escape(value)}</t></is>'

    def number(value: float | Decimal) -> str:
        return f"><v>{float(value):.16g}</v>"

    def styled(value: float | Decimal, code: str) -> str:
        return f' s="{styles[code]}"{number(value)}'

    return {
        str: text,
        list: lambda names: text(", ".join(names)),
        bool: lambda value: f' t="b"><v>{value:d}</v>',
        **dict.fromkeys((int, float, Decimal), number),
        Due: lambda due: styled(due, _due_format(len(f"{due:f}".partition(".")[2]))),
        date: lambda day: styled(_to_days(day), _DATE_FORMAT),
        datetime: cache(lambda time: styled(_to_days(time.replace(tzinfo=None)), _TIME_FORMAT)),
    }
