"""The table of tasks, from instants to slots."""

import re
from typing import Any

from clearing.contracts import limits
from clearing.errors import LimitError, quoted
from stargs.inputs.market.horizon import Horizon
from stargs.inputs.tables import bounds
from stargs.inputs.tables.columns import SATELLITE, Column, time_column, title_key
from stargs.inputs.tables.directory import Directory, listed
from stargs.inputs.tables.layout import read_table
from stargs.inputs.tables.numbers import parse_number
from stargs.inputs.tables.source import Source
from stargs.inputs.tables.table import BadCellError, Row

_CURRENCIES = "usd|eur|gbp|jpy|cny|chf|cad|aud|nzd|sgd|nok|sek|dkk|pln|inr|krw|brl|zar"
_SHARED_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "SGD"), "¥": ("JPY", "CNY")}

_ID = Column("id", ("id", "(task|request)(id)?"))
_ARRIVAL = time_column("arrival", "arrival", "arrives|release|earliest(start)?")
_DEADLINE = time_column("deadline", "deadline", "due")
_SIZE = Column(
    "size_gb", ("size", "(data)?(size|volume)"), "number", "gb|gigabytes?", needs_unit=True
)
_BID = Column(
    "bid",
    ("bid", "bidprice|unitprice|price(?=.*gb)"),
    "number",
    f"(ususd|{_CURRENCIES})?(per)?(gb)?",
)
_CURRENCY = Column("currency", ("currency",), required=False)
_COLUMNS = (_ID, SATELLITE, _ARRIVAL, _DEADLINE, _SIZE, _BID, _CURRENCY)


def read_tasks(source: Source, satellites: Directory, horizon: Horizon) -> list[dict[str, Any]]:
    """Every row as a market's task. One with no whole slot to use is kept, so that it loses."""
    table = read_table(source, _COLUMNS, "a table of tasks")
    if len(table.lines) > limits.MAX_TASKS:
        raise LimitError(f"{source.name}: more than the limit of {limits.MAX_TASKS:,} tasks")
    places: dict[str, str] = {}
    currencies: dict[str, str] = {}
    title = table.titles[table.positions[_BID.name]]
    if re.search(f"({_CURRENCIES})(per)?(gb)?$", title_key(title)):
        currencies[_currency(title)] = "the title"

    def task(row: Row) -> dict[str, Any]:
        name = row.name(_ID)
        if places.setdefault(name, row.place) != row.place:
            raise BadCellError(_ID, f"{quoted(name)} repeats {places[name]}")
        satellite = row.name(SATELLITE, satellites.find)
        arrival, deadline = row.interval(_ARRIVAL, _DEADLINE)
        size_gb, bid = row.number(_SIZE, bounds.quantity), row.number(_BID, bounds.price)
        _check_currency(row, currencies)
        first, last = horizon.slots_inside(arrival, deadline)
        if last < first:
            first = last = horizon.slots
        return {
            "id": name,
            "satellite": satellite,
            "arrival": first,
            "deadline": last,
            "size_gb": size_gb,
            "bid": bid,
        }

    tasks = table.convert(task)
    source.raise_faults()
    if not tasks:
        source.warn("lists no tasks")
    if outside := [task["id"] for task in tasks if task["arrival"] >= horizon.slots]:
        source.warn(
            f"no whole slot of the horizon lies between the arrival and the deadline of "
            f"{listed(outside)}, which will lose as no_contact"
        )
    return tasks


def _check_currency(row: Row, seen: dict[str, str]) -> None:
    """Bids are compared as bare numbers, so they must all be in one currency."""
    cell = row.cell(_BID)
    unit = parse_number(cell).unit if isinstance(cell, str) else ""
    for column, written in ((_BID, unit), (_CURRENCY, str(row.cell(_CURRENCY)))):
        if currency := _currency(written):
            for other, place in seen.items():
                if not _may_be_one(currency, other):
                    raise BadCellError(
                        column,
                        f"is in {quoted(currency)}, but {place} is in {quoted(other)}. "
                        "Convert the bids to one currency",
                    )
            seen.setdefault(currency, row.place)


def _currency(unit: str) -> str:
    """A currency's code, or its sign if several currencies share that."""
    code = title_key(unit).removesuffix("gb").removesuffix("per")[-3:].upper()
    is_spelled_out = code[:2] in unit.upper()
    return next((sign for sign in _SHARED_SIGNS if sign in unit and not is_spelled_out), code)


def _may_be_one(currency: str, other: str) -> bool:
    return currency in (other, *_SHARED_SIGNS.get(other, ())) or (
        other in _SHARED_SIGNS.get(currency, ())
    )
