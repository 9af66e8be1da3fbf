"""The sheets of a workbook, as rows of cells."""

import io
import zipfile
import zlib

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from clearing.errors import Hint, LimitError, quoted
from stargs.inputs.files.cells import Line, Sheet, sheet_cell
from stargs.inputs.files.source import Source

MAX_UNPACKED_BYTES = 2**29
MAX_UNPACKED_UPLOAD_BYTES = 2**25


def read_sheets(source: Source) -> dict[str, Sheet]:
    """The visible sheets. All that hold anything count as unread, until a table is taken."""
    # openpyxl takes a while to import, and most runs have no workbook.
    from stargs.inputs.files.xlsx import read_xlsx

    try:
        _check_unpacked_size(source)
        sheets, hidden = read_xlsx(source) or _read_other_format(source)
    except PasswordError:
        source.refuse("is protected by a password", hint=Hint("save a copy without one"))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        source.refuse(f"is not a workbook, or is damaged: {quoted(error)}")
    filled = [name for name, sheet in sheets.items() if sheet.lines]
    source.reading.unread_sheets.setdefault(source.name, [*filled, *hidden])
    return sheets


def _check_unpacked_size(source: Source) -> None:
    most = MAX_UNPACKED_UPLOAD_BYTES if source.is_upload else MAX_UNPACKED_BYTES
    if source.data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most:
                source.refuse(f"unpacks to more than the limit of {most >> 20} MiB", LimitError)


def _read_other_format(source: Source) -> tuple[dict[str, Sheet], list[str]]:
    """Formats such as xls and ods, of which calamine gives the values and nothing else."""
    if source.is_upload:  # calamine loads a full rectangle, so one far cell could fill memory
        source.refuse(
            "is not a plain xlsx workbook, or is damaged", hint=Hint("save it as xlsx or CSV")
        )
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    sheets, hidden = {}, []
    for each in workbook.sheets_metadata:
        if each.visible != SheetVisibleEnum.Visible:
            hidden.append(each.name)
        elif each.typ == SheetTypeEnum.WorkSheet:
            sheets[each.name] = Sheet(_lines(workbook.get_sheet_by_name(each.name)))
    source.warn(
        "is not a plain xlsx workbook, so hidden rows and failed formulas go unnoticed",
        Hint("save it as xlsx to have them checked"),
    )
    return sheets, hidden


def _lines(sheet: CalamineSheet) -> list[Line]:
    rows = [[*map(sheet_cell, row)] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return [
        Line(f"sheet {quoted(sheet.name)} row {number}", row)
        for number, row in enumerate(rows, 1)
        if any(cell != "" for cell in row)
    ]
