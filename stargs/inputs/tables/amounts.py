"""A table's numbers. Whether 1,234 is above a thousand may show only in its other cells."""

import re
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from clearing.contracts.money import plain
from clearing.errors import quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.header import Header
from stargs.inputs.tables.titles import title_key
from stargs.inputs.values.numbers import decimal_mark_shown, parse_number

# In place of a separator: a format that programs write, always with a decimal point.
FIXED_FORMAT = ""


class Amounts:
    def __init__(
        self, header: Header, lines: list[Line], separator: str | None, decimal_comma: bool | None
    ) -> None:
        self._header, self._lines = header, lines
        self._separator, self._decimal_comma = separator, decimal_comma

    def parse(self, column: Column, cell: Cell) -> Decimal:
        """Raises ValueError with the cause."""
        if isinstance(cell, datetime):
            raise ValueError(f"is the date {cell:%F}; the spreadsheet took a number for a date")
        if isinstance(cell, Decimal) and cell.is_finite():
            return cell
        by_mark, unit = parse_number(str(cell))
        if unit and not (title_key(unit) and re.fullmatch(column.unit, title_key(unit))):
            raise ValueError(f"{quoted(cell)} is not a plain number in the unit of {column.name}")
        if len(set(by_mark.values())) == 1:
            return next(iter(by_mark.values()))
        if mark := self._decimal_mark(column, "," if "," in str(cell) else "."):
            return by_mark[mark]
        small, large = sorted(by_mark.values(), key=abs)
        raise ValueError(
            f"{quoted(cell)} could be {plain(small)} or {plain(large)}. "
            "Pass --decimal-comma or --decimal-point"
        )

    def _decimal_mark(self, column: Column, written: str) -> str | None:
        """The decimal mark for a number such as 1,234 with the mark `written`, if it is evident."""
        if self._separator == FIXED_FORMAT:
            return "."
        shown = {mark for mark, _ in self._marks[column.name]}
        shown = shown or {mark for marks in self._marks.values() for mark, _ in marks}
        # A thousandfold error is at stake, so only a number with both marks shows thousands.
        if shown == {written} or (
            len(shown) == 1 and (min(shown), True) in self._marks[column.name]
        ):
            return min(shown)
        comma = self._decimal_comma
        # A flag covers all the files, but a point among commas is not what it is about.
        plainly_point = self._separator == "," or (self._separator != ";" and not comma)
        if written == "." and plainly_point and not shown:
            return "."
        return None if comma is None else "," if comma else "."

    @cached_property
    def _marks(self) -> dict[str, set[tuple[str, bool]]]:
        """The decimal marks that each column of numbers shows, and whether beside the other."""
        return {
            column.name: {
                (mark, "," in text and "." in text)
                for text in self._header.texts(self._lines, column)
                if (mark := decimal_mark_shown(text))
            }
            for column in self._header.present("number")
        }
