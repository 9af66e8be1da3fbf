"""Rows as CSV or as JSON, with exact amounts."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from clearing.contracts.money import plain
from clearing.documents.spreadsheet import as_text_cell

Rows = Iterable[Sequence[object]]


def to_csv(columns: Sequence[str], rows: Rows) -> bytes:
    text = io.StringIO()
    # The default line ending, CR LF, is what makes the writer quote an id that holds either.
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(
        [as_text_cell(value) if isinstance(value, str) else _spelled(value) for value in row]
        for row in rows
    )
    return text.getvalue().encode()


def to_json(columns: Sequence[str], rows: Rows) -> bytes:
    """A list of objects, one to a line."""
    objects = (json.dumps(dict(zip(columns, map(_spelled, row), strict=True))) for row in rows)
    return ("[" + ",\n ".join(objects) + "]\n").encode()


def _spelled(value: object) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return value
