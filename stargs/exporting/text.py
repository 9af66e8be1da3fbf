"""Tables as CSV or as JSON, and how values are spelt where a format has no type for them."""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from types import NoneType
from typing import Any, NamedTuple

from clearing.contracts.money import plain
from clearing.documents.files import as_text_cell
from clearing.errors import printable

Row = Sequence[object]
_ROWS_AT_ONCE = 2000  # so that other threads get their turn
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_HARMLESS = re.compile(r"\w[\w .:/-]*")  # it needs no quotes, and is no formula
_EMPTY_ROW = '""'  # or a reader would skip it

# Controls, line separators, what reorders text, and what XML has no place for.
# JavaScript reads it alike.
DISRUPTIVE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Grid(NamedTuple):
    """A cell is text, a list of names, a number, a truth value, a date, an instant or None."""

    columns: Sequence[str]
    rows: Sequence[Row]
    heading: Sequence[str] = ()  # lines that a workbook puts above the titles


class Due(Decimal):
    """An amount to pay, which is shown with all of its currency's decimals."""


def to_csv(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    """What `csv.writer` would write, which takes longer over each character than all of this."""
    lines, unwritten = [",".join(map(_quoted, columns))], iter(rows)
    while batch := list(islice(unwritten, _ROWS_AT_ONCE)):
        lines += map(",".join, zip(*map(_csv_column, zip(*batch, strict=True)), strict=True))
    return "".join(f"{line or _EMPTY_ROW}\r\n" for line in lines).encode()


def to_json(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    """A list of objects, one to a line."""
    objects = (json.dumps(dict(zip(columns, map(spelled, row), strict=True))) for row in rows)
    return ("[" + ",\n ".join(objects) + "]\n").encode()


def spelled(value: object) -> object:
    """Amounts, dates and instants become text, so that no digit is lost."""
    if isinstance(value, Decimal):
        return f"{value:f}" if isinstance(value, Due) else plain(value)
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    return value


def joined(value: object) -> object:
    """A list of names becomes one cell."""
    return ", ".join(value) if isinstance(value, list) else value


def legible(name: str) -> str:
    """The name, with only those characters spelt out that would disturb the text around it.

    Unlike in an error message, a no-break space or the joiner in a Persian word stays as it is.
    """
    return DISRUPTIVE.sub(lambda found: printable(found[0]), name)


def _csv_column(cells: Sequence[Any]) -> Iterable[str]:
    """Names repeat, so each is looked at once."""
    if not set(map(type, cells)) <= {str, NoneType}:
        return map(_csv_cell, cells)
    spellings = {t: t if t and _HARMLESS.fullmatch(t) else _csv_cell(t) for t in set(cells)}
    return map(spellings.__getitem__, cells)


def _csv_cell(value: object) -> str:
    if isinstance(value := joined(value), str):
        return _quoted(as_text_cell(value))
    if value is None:
        return ""
    return json.dumps(value) if isinstance(value, bool) else str(spelled(value))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
