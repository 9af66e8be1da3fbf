"""The tables of a view, and the way from a view to the bytes of a file."""

from codecs import BOM_UTF8
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from clearing.contracts import money
from clearing.results.bills import bills_of
from clearing.results.brief import unflyable_warning
from clearing.results.view import View
from clearing.results.wording import counted
from clearing.runtime import collector_paused
from stargs.exporting.formats import SCHEDULES, FileFormat, Table, tables_in
from stargs.exporting.schedules import (
    event_of,
    instant,
    rising_sequence,
    to_calendar,
    to_simple_schedule,
)
from stargs.exporting.text import Due, Grid, Row, to_csv, to_json

NO_START = 'the market has no "start", so the plan has slots and no times'


class InRound(NamedTuple):
    """What an export says besides, if its view is of one of the service's rounds."""

    id: str
    names: Mapping[str, str] = {}  # the bidders' own names for the tasks that the view has by id


@collector_paused()
def render(
    view: View, file_format: FileFormat, table: Table | None = None, round_: InRound | None = None
) -> bytes:
    """Left out, the table is the plan, or all three in a workbook. Raises InputError."""
    tables = tables_in(file_format, table)
    if file_format not in SCHEDULES:
        return render_grids({name: grid_of(view, name, round_) for name in tables}, file_format)
    start, end = instant(view.clock, 0), instant(view.clock, view.clock.slots)
    # A round is settled once, but a market in a file may be corrected and cleared again.
    sequence = 0 if round_ else rising_sequence()
    events = [event_of(contact, view.clock, sequence) for contact in view.contacts]
    return to_calendar(events) if file_format == "ics" else to_simple_schedule(events, start, end)


def render_grids(sheets: Mapping[str, Grid], file_format: FileFormat) -> bytes:
    """A workbook has a sheet for each grid. CSV and JSON hold only the first."""
    if file_format == "xlsx":
        from stargs.exporting.workbook import to_workbook  # openpyxl is slow to load

        return to_workbook(sheets)
    columns, rows, _ = next(iter(sheets.values()))
    if file_format == "json":
        return to_json(columns, rows)
    text = to_csv(columns, rows)
    # Without a byte order mark, Excel reads accents in the computer's own code page.
    return text if text.isascii() else BOM_UTF8 + text


def cautions(view: View, tables: tuple[Table, ...]) -> Iterator[str]:
    """What whoever exports these tables should be told."""
    if "plan" in tables:
        if view.clock.start is None:
            yield NO_START
        if not view.contacts:
            yield "the plan has 0 contacts"
        if warning := unflyable_warning(view):
            yield warning
    if "bills" in tables and (count := sum(row.customer is None for row in view.outcomes)):
        yield f"one bill has no customer: it is for the {counted(count, 'task')} without one"


def grid_of(view: View, table: Table, round_: InRound | None = None) -> Grid:
    """The plan has a row for each of the view's contacts, and the outcomes for each task."""
    if table == "bills":
        return _bills(view, round_)
    return _plan(view) if table == "plan" else _outcomes(view)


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


def _bills(view: View, round_: InRound | None) -> Grid:
    names = round_.names if round_ else {}
    dated = (round_.id, view.clock.start and view.clock.start.date()) if round_ else ()
    rows: list[Row] = []
    for customer, lines, exact, due in bills_of(view):
        for row in lines:
            sold = names.get(row.task, row.task), row.satellite, row.size_gb, row.unit_price
            rows.append((customer, "task", *sold, row.payment, None, view.currency, *dated))
        sums = money.total(row.size_gb for row in lines if row.size_gb), None, exact, Due(due)
        rows.append((customer, "total", None, None, *sums, view.currency, *dated))
    columns = (
        *("customer", "line", "task", "satellite", "size_gb"),
        *("unit_price", "payment", "amount_due", "currency"),
        *(("round", "date") if round_ else ()),
    )
    return Grid(columns, rows)
