"""An xlsx workbook, with what its values do not say: hidden rows, currencies, idle formulas.

openpyxl's public interface either hides these, or keeps an object for every cell of every merged
range. So its parser of sheets is used directly, and pyproject.toml bounds its version.
"""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cache
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.functions import fromstring

from clearing.errors import Hint, InputError, LimitError, quoted
from stargs.inputs.files.cells import UNCALCULATED, Cell, Line, Sheet, sheet_cell
from stargs.inputs.files.source import Source
from stargs.inputs.values.units import currency_in

MAX_CELLS = 20_000_000
MAX_UPLOAD_CELLS = 2_000_000

# In a number format, [$€-407] gives a sign and a locale, and [$-407] a locale alone.
_LOCALE = re.compile(r"\[\$([^\]-]*)[^\]]*\]")
_OTHER_CURRENCY = re.compile(r'(?<=\[\$)[^\]-]+|(?<=")[A-Z]{3}(?= ?")|(?<=" )[A-Z]{3}(?= ?")')


def read_xlsx(source: Source) -> tuple[dict[str, Sheet], list[str]] | None:
    """The visible sheets and the names of the hidden ones, or None if openpyxl cannot read it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of the styles and charts that it drops
            book = load_workbook(io.BytesIO(source.data), read_only=True, keep_links=False)
            reader = _SheetReader(source, book)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: reader.read(sheet) for sheet in visible}
    except (InputError, MemoryError):
        raise
    except Exception:  # it has no error of its own for a file that it does not understand
        return None
    if not any(sheet.lines for sheet in sheets.values()):
        return None  # it finds no cells in a dialect that it does not know
    return sheets, [name for name in book.sheetnames if name not in sheets]


class _Parser(WorkSheetParser):
    """Marks the formulas without a result, which would otherwise read as empty or as 0."""

    awaits_calculation = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            result = element.findtext(VALUE_TAG)
            may_be_text = element.get("t") == "str" and not self.awaits_calculation
            is_missing = result is None or (not result and not may_be_text)
            if is_missing or (result == "0" and self.awaits_calculation):
                cell["value"] = UNCALCULATED
        return cell


class _SheetReader:
    def __init__(self, source: Source, book: Any) -> None:
        self._source, self._book, self._cells = source, book, 0
        self._currency = cache(self._currency_of_style)
        self._is_struck = cache(lambda style: bool(self._styled(style).font.strike))
        # Programs that write a 0 for each formula also ask for them all to be calculated.
        settings = fromstring(book._archive.read("xl/workbook.xml")).find("{*}calcPr")
        self._awaits_calculation = settings is not None and settings.get("fullCalcOnLoad") == "1"

    def read(self, sheet: Any) -> Sheet:
        parser = _Parser(
            sheet._get_source(),
            sheet._shared_strings,
            data_only=True,
            epoch=self._book.epoch,
            date_formats=self._book._date_formats,
            timedelta_formats=self._book._timedelta_formats,
        )
        parser.awaits_calculation = self._awaits_calculation
        name = quoted(sheet.title)
        lines: dict[int, Line] = {}
        currencies: dict[int, set[str]] = defaultdict(set)
        for number, cells in parser.parse():
            filled = [cell for cell in cells if cell["value"] is not None]
            look = "struck out" * any(self._is_struck(cell["style_id"]) for cell in filled)
            line = Line(f"sheet {name} row {number}", [], _hidden(parser, number) or look)
            for cell in filled:
                value, position = cell["value"], cell["column"] - 1
                if isinstance(value, str):
                    value = unescape(value)
                elif currency := self._currency(cell["style_id"]):
                    currencies[position].add(currency)
                self._put(line, position, sheet_cell(value))
            if line.cells:
                lines[number] = line
        self._fill_merged(lines, parser.merged_cells.mergeCell if parser.merged_cells else ())
        return Sheet(list(lines.values()), dict(currencies))

    def _fill_merged(self, lines: dict[int, Line], ranges: Any) -> None:
        """A cell merged down a column holds for each of its rows."""
        numbers = sorted(lines)
        for merged in ranges:
            if merged.min_col == merged.max_col and merged.min_row in lines:
                value = lines[merged.min_row].cell(merged.min_col - 1)
                top, end = (
                    bisect_left(numbers, merged.min_row),
                    bisect_right(numbers, merged.max_row),
                )
                self._count(end - top)
                for number in numbers[top + 1 : end]:
                    self._put(lines[number], merged.min_col - 1, value)

    def _put(self, line: Line, position: int, cell: Cell) -> None:
        if cell == "":
            return
        if (lacking := position + 1 - len(line.cells)) > 0:
            self._count(lacking)
            line.cells.extend([""] * lacking)
        line.cells[position] = cell

    def _count(self, cells: int) -> None:
        self._cells += cells
        most = MAX_UPLOAD_CELLS if self._source.is_upload else MAX_CELLS
        if self._cells > most:
            self._source.refuse(
                f"its rows span more than the limit of {most:,} cells",
                LimitError,
                hint=Hint("delete stray cells far from the table, or save it as CSV"),
            )

    def _styled(self, style: int) -> Any:
        return ReadOnlyCell(self._book.worksheets[0], 1, 1, 0, style_id=style)

    def _currency_of_style(self, style: int) -> str | None:
        number_format = self._styled(style).number_format
        other = _OTHER_CURRENCY.search(number_format)
        known = currency_in(_LOCALE.sub(r" \1 ", number_format).replace("\\", ""))
        return known or (other[0] if other else None)


def _hidden(parser: _Parser, row: int) -> str:
    attributes = parser.row_dimensions.pop(str(row), {})
    return "hidden" * (attributes.get("hidden") in ("1", "true") or attributes.get("ht") == "0")
