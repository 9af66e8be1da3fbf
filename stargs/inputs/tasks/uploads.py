"""The bids that a bidder hands in to an open round as a spreadsheet."""

from collections.abc import Collection
from datetime import datetime

from stargs.inputs.files.reading import Reading
from stargs.inputs.files.source import Source, Upload
from stargs.inputs.tasks.rows import TaskRow, read_task_table
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.messages import Warn


def read_bids(
    upload: Upload,
    *,
    satellites: Collection[str],
    start: datetime,
    most_rows: int,
    currency: str | None = None,
    warn: Warn,
) -> list[TaskRow]:
    """Every row, for one of the bidder's `satellites`. `start` and `currency` are the round's.

    Raises InputError, whose problems have the location ("rows", number, column), or () if they
    are of the whole file.
    """
    reading = Reading(near=start, warn=warn)
    known = Directory("satellite", satellites)
    table = read_task_table(Source(upload, reading), known, currency, most_rows)
    reading.warn_of_leftovers()
    return table.rows
