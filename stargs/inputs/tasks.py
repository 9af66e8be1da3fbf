"""Tables of tasks: those of a market, and the bids that a bidder hands in to an open round."""

import re
from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from clearing.contracts import limits
from clearing.errors import LimitError, quoted
from stargs.inputs.files.source import Reading, Source, Upload, row_number
from stargs.inputs.tables.columns import SATELLITE, Column, time_column
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.qualifiers import CURRENCY, Currencies
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.names import Directory, Warn, listed
from stargs.inputs.values.numbers import price, quantity
from stargs.inputs.values.supply import Horizon
from stargs.inputs.values.units import CODES

_ID = Column("id", ("id", "(task|request)id", "task|request", "(task|request|bid)?name"))
_ARRIVAL = time_column("arrival", "arrival", "arrives|release|earliest(start)?")
_DEADLINE = time_column("deadline", "deadline", "due")
_SIZE = Column(
    "size_gb", ("size", "(data)?(size|volume)"), "number", "gb|gigabytes?", needs_unit=True
)
_BID = Column(
    "bid",
    ("bid", "bidprice|unitprice|price(?=.*gb)"),
    "number",
    f"((us|ca?|au?|nz|s|r)usd|euros?|{CODES.lower()})?(per)?(gb)?",
    meaning="a price per GB, not for the whole task",
)
_CUSTOMER = Column(
    "customer", ("customer", "customerid", "customername", "client", "bidder"), required=False
)
_COLUMNS = (_ID, SATELLITE, _ARRIVAL, _DEADLINE, _SIZE, _BID, _CUSTOMER, CURRENCY)


class TaskRow(NamedTuple):
    id: str
    satellite: str
    arrival: datetime
    deadline: datetime
    size_gb: Decimal
    bid: Decimal
    customer: str | None
    row: int


class TaskTable(NamedTuple):
    rows: list[TaskRow]
    currency: str | None


def read_task_table(
    source: Source, satellites: Directory, currency: str | None, most_rows: int = limits.MAX_TASKS
) -> TaskTable:
    """`currency` is the market's, if that is known. No bid may be in another."""
    table = read_table(source, _COLUMNS, "a table of tasks")
    if len(table.lines) > most_rows:
        source.refuse(f"more than the limit of {most_rows:,} tasks", LimitError)
    places: dict[str, str] = {}
    currencies = Currencies(table, _BID, currency)

    def task(row: Row) -> TaskRow:
        name = row.name(_ID)
        if places.setdefault(name, row.place) != row.place:
            raise BadCellError(_ID, f"{quoted(name)} repeats {places[name]}")
        satellite = row.name(SATELLITE, satellites.find)
        lifetime = row.interval(_ARRIVAL, _DEADLINE)
        size_gb, bid = row.number(_SIZE, quantity), row.number(_BID, price)
        currencies.check(row)
        customer = row.name(_CUSTOMER) if row.has(_CUSTOMER) else None
        if customer is None and _CUSTOMER in table.header:
            row.default(_CUSTOMER, "none")
        return TaskRow(name, satellite, *lifetime, size_gb, bid, customer, row_number(row.place))

    rows = table.convert(task)
    source.finish()
    if not rows:
        source.warn("lists no tasks")
    sizes = (table.header.caption(_SIZE), *table.header.texts(table.lines, _SIZE))
    if re.search(r"(?<!_)Gb\b", " ".join(sizes)):
        source.warn('"Gb" is read as gigabytes. If it means gigabits, divide the sizes by 8')
    for group in Directory("customer", {row.customer for row in rows if row.customer}).lookalikes():
        source.warn(f"{listed(group)} count as different customers, each with a bill")
    return TaskTable(rows, currencies.code())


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


def market_tasks(rows: list[TaskRow], horizon: Horizon, warn: Warn) -> list[dict[str, Any]]:
    """Every row as a market's task. One with no whole slot to use is kept, so that it loses."""
    tasks = [_task(row, horizon) for row in rows]
    if outside := [task["id"] for task in tasks if task["arrival"] >= horizon.slots]:
        warn(
            "no whole slot of the horizon lies between the arrival and the deadline of "
            f"{listed(outside)}, which will lose as no_contact"
        )
    return tasks


def _task(row: TaskRow, horizon: Horizon) -> dict[str, Any]:
    first, last = horizon.slots_inside(row.arrival, row.deadline)
    if last < first:
        first = last = horizon.slots
    task = {
        "id": row.id,
        "satellite": row.satellite,
        "arrival": first,
        "deadline": last,
        "size_gb": row.size_gb,
        "bid": row.bid,
    }
    return task | {"customer": row.customer} if row.customer else task
