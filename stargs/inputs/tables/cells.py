"""Rows of cells, whatever kind of file they come from."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

# Workbooks and JSON say which cells are numbers or instants; in other files all is text.
Cell = str | Decimal | datetime

_PADDING = " \t\n\v\f\xa0\u2009\u200b\u200e\u200f\u202f\u2060\u3000"


class Line(NamedTuple):
    """A row's cells, and its place as a message gives it: `row 14`."""

    place: str
    cells: list[Cell]

    def texts(self) -> list[str]:
        return [str(cell) for cell in self.cells]


def trimmed(text: str) -> str:
    return text.strip(_PADDING)
