"""The visible sheets of a workbook, as rows of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from clearing.contracts.money import plain
from clearing.errors import LimitError, quoted
from stargs.inputs.tables.cells import Cell, Line, trimmed
from stargs.inputs.tables.currency_formats import mixed_currencies
from stargs.inputs.tables.directory import listed
from stargs.inputs.tables.source import Source

MAX_UNPACKED_BYTES = 2**29
MAX_CELLS = 20_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'(<c [^<>]*?)\bt="e"')
_UNCALCULATED_CELL = re.compile(
    rb'(<c r="\w+"(?: s="\d+")?)><f>[^<]*</f>(?:<v ?/>|<v></v>)?(?=</c>)'
)


def read_sheets(source: Source) -> dict[str, list[Line]]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(_prepared(source)))
        return {
            sheet.name: _lines(workbook.get_sheet_by_name(sheet.name))
            for sheet in workbook.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except PasswordError:
        source.refuse("is protected by a password. Save a copy without one")
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        source.refuse(f"is not a workbook, or is damaged: {quoted(error)}")


def _prepared(source: Source) -> bytes:
    """The workbook, checked for size, with its errors as text: calamine reads them as empty."""
    if not source.data.startswith(b"PK"):
        return source.data
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            most = MAX_UNPACKED_BYTES >> 20
            raise LimitError(f"{source.name}: unpacks to more than the limit of {most} MiB")
        members = {name: archive.read(name) for name in archive.namelist()}
    _check_span(source, members.values())
    for letters, currencies in mixed_currencies(members):
        source.warn(f"column {letters} shows {listed(currencies)}, but amounts are never converted")
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for name, content in members.items():
            if name.endswith(".xml"):
                content = _ERROR_CELL.sub(rb'\1t="str"', content)
                content = _UNCALCULATED_CELL.sub(
                    rb'\1 t="str"><v>uncalculated formula</v>', content
                )
            archive.writestr(name, content)
    return copy.getvalue()


def _check_span(source: Source, members: Iterable[bytes]) -> None:
    """A sheet is loaded as a full rectangle, so one far cell in a tiny file could fill memory."""
    cells = 0
    for content in members:
        rows, letters = 0, set()
        for cell in _FILLED_CELL.finditer(content):
            rows = max(rows, int(cell[2]))
            letters.add(cell[1])
        cells += rows * max(map(_column_number, letters), default=0)
    if cells > MAX_CELLS:
        raise LimitError(
            f"{source.name}: its sheets span {cells:,} cells; the limit is {MAX_CELLS:,}. "
            "Delete stray cells far from the table, or save it as CSV"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _lines(sheet: CalamineSheet) -> list[Line]:
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A cell merged down a column holds for each of its rows.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    name = quoted(sheet.name)
    return [Line(f"sheet {name} row {number}", row) for number, row in enumerate(rows, 1)]


def _cell(value: object) -> Cell:
    if isinstance(value, datetime):
        # Instants are stored as fractions of a day, and so come back a hair off.
        whole = value.replace(microsecond=0, tzinfo=UTC)
        return whole + timedelta(milliseconds=round(value.microsecond / 1000))
    if isinstance(value, date):
        return datetime.combine(value, time(), UTC)
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A formula leaves noise past the 15 digits that the sheet shows: 0.30000000000000004.
        shown = f"{value:.15g}"
        return Decimal(plain(Decimal(shown if shown == f"{value:.12g}" else repr(value))))
    return trimmed(str(value))
