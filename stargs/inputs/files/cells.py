"""Rows of cells, whatever kind of file they come from."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from clearing.contracts import limits
from clearing.contracts.money import plain
from clearing.errors import HintedError, quoted
from stargs.inputs.files.encodings import OTHER_ENCODING, UNREADABLE

# Workbooks and JSON say which cells are numbers or instants; in other files all is text.
Cell = str | Decimal | datetime

UNCALCULATED = "uncalculated formula"
_SHEET_ERROR = re.compile(rf"#N/A|#(REF|VALUE|NUM|NULL|DIV/0|SPILL|CALC)!|#NAME\?|{UNCALCULATED}")
# Most names, which need no other check.
_PLAIN_NAME = re.compile(rf"(?!#|{UNCALCULATED})[ -~]{{1,{limits.MAX_ID_CHARACTERS}}}")
PADDING = " \t\n\v\f\xa0\u2009\u200b\u200e\u200f\u202f\u2060\u3000"


class EmptyList(str):
    """JSON's [], which is an empty cell except where no items is not the same as no answer."""


class Line(NamedTuple):
    """A row's cells, and its place as a message gives it: `row 14`.

    `look` is what makes it seem withdrawn, if anything: `hidden` or `struck out`.
    """

    place: str
    cells: list[Cell]
    look: str = ""

    def cell(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    def texts(self) -> list[str]:
        return [str(cell) for cell in self.cells]


class Sheet(NamedTuple):
    """A sheet's rows that are not empty, and by position the currencies that its formats show."""

    lines: list[Line]
    currencies: Mapping[int, set[str]] = {}


def trimmed(text: str) -> str:
    return text.strip(PADDING)


def sheet_cell(value: object) -> Cell:
    """A value as a library reads it from a workbook."""
    if isinstance(value, datetime):
        # Instants are stored as fractions of a day, and so come back a hair off.
        whole = value.replace(microsecond=0, tzinfo=UTC)
        return whole + timedelta(milliseconds=round(value.microsecond / 1000))
    if isinstance(value, date):
        return datetime.combine(value, time(), UTC)
    if isinstance(value, int) and not isinstance(value, bool):
        return Decimal(value)
    if isinstance(value, float):
        # A formula leaves noise past the 15 digits that the sheet shows: 0.30000000000000004.
        shown = f"{value:.15g}"
        return Decimal(plain(Decimal(shown if shown == f"{value:.12g}" else repr(value))))
    return "" if value is None else trimmed(str(value))


def clean_name(cell: Cell) -> str:
    """An id or a name, the same however its accents and spaces were stored."""
    if isinstance(cell, str) and _PLAIN_NAME.fullmatch(cell):
        return cell
    if isinstance(cell, datetime):
        raise ValueError(f"is the date {cell:%F}; the spreadsheet took a name for a date")
    name = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")
    if _SHEET_ERROR.fullmatch(name):
        raise ValueError(f"{quoted(name)} is what a spreadsheet left in place of a value")
    if UNREADABLE in name:
        raise HintedError(f"{quoted(name)} is in an unknown encoding", OTHER_ENCODING)
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise ValueError(f"{quoted(name)} has a line break or another control character")
    if not 0 < len(name) <= limits.MAX_ID_CHARACTERS:
        raise ValueError(f"{quoted(name)} must have 1 to {limits.MAX_ID_CHARACTERS} characters")
    return name
