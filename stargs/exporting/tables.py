"""The three tables of a view: their columns and their rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from clearing.contracts import money
from clearing.results.bills import bills_of
from clearing.results.view import View
from stargs.exporting.cells import Due
from stargs.exporting.formats import Table

Row = Sequence[object]


class Grid(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Row]


def _plan(view: View) -> Grid:
    time_of = view.clock.time_of
    rows = [
        (
            *(row.station, row.antenna, row.satellite),
            time_of(row.setup_slot) if view.on_antennas else None,
            *(time_of(row.first_slot), time_of(row.last_slot + 1), row.first_slot, row.last_slot),
            *([load.task for load in row.loads], row.volume_gb),
            *(() if view.on_antennas else (row.is_flyable,)),
        )
        for row in view.contacts
    ]
    columns = (
        *("station", "antenna", "satellite", "setup_start"),
        *("start", "end", "first_slot", "last_slot", "tasks", "volume_gb"),
        *(() if view.on_antennas else ("flyable",)),
    )
    return Grid(columns, rows)


def _outcomes(view: View) -> Grid:
    rows = [
        (
            *(row.task, row.customer, row.satellite, row.size_gb, row.bid),
            *(("won", None) if row.outcome == "won" else ("lost", row.outcome)),
            *(row.unit_price, row.payment, row.price_to_beat, view.currency, row.priced_by),
        )
        for row in view.outcomes
    ]
    columns = (
        *("task", "customer", "satellite", "size_gb", "bid", "outcome", "reason"),
        *("unit_price", "payment", "price_to_beat", "currency", "priced_by"),
    )
    return Grid(columns, rows)


def _bills(view: View) -> Grid:
    rows: list[Row] = []
    for customer, lines, exact, due in bills_of(view):
        for row in lines:
            sold = row.task, row.satellite, row.size_gb, row.unit_price
            rows.append((customer, "task", *sold, row.payment, None, view.currency))
        size_gb = money.total(row.size_gb for row in lines)
        rows.append((customer, "total", None, None, size_gb, None, exact, Due(due), view.currency))
    columns = (
        *("customer", "line", "task", "satellite", "size_gb"),
        *("unit_price", "payment", "amount_due", "currency"),
    )
    return Grid(columns, rows)


GRIDS: dict[Table, Callable[[View], Grid]] = {"plan": _plan, "outcomes": _outcomes, "bills": _bills}
