"""Rows as CSV or as JSON, with exact amounts."""

import csv
import io
import json
from collections.abc import Iterable, Sequence

from clearing.documents.files import as_text_cell
from stargs.exporting.cells import joined, spelled

Rows = Iterable[Sequence[object]]


def to_csv(columns: Sequence[str], rows: Rows) -> bytes:
    text = io.StringIO()
    # The default line ending, CR LF, is what makes the writer quote an id that holds either.
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().encode()


def to_json(columns: Sequence[str], rows: Rows) -> bytes:
    """A list of objects, one to a line."""
    objects = (json.dumps(dict(zip(columns, map(spelled, row), strict=True))) for row in rows)
    return ("[" + ",\n ".join(objects) + "]\n").encode()


def _csv_cell(value: object) -> object:
    if isinstance(value := joined(value), str):
        return as_text_cell(value)
    return json.dumps(value) if isinstance(value, bool) else spelled(value)
