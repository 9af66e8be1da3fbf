"""The tables of a view, and the way from a view to the bytes of a file."""

from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import NamedTuple, TypeVar

from clearing.contracts import money
from clearing.results.bills import bills_of
from clearing.results.brief import unflyable_warning
from clearing.results.rows import Outcome, PlannedContact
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

Item = TypeVar("Item")
Columns = dict[str, Callable[[Item], object]]  # each title, and how an item gives its cell


class InRound(NamedTuple):
    """What an export says besides, if its view is of one of the service's rounds."""

    id: str
    names: Mapping[str, str] = {}  # the bidders' own names for the tasks that the view has by id


@collector_paused()
def render(
    view: View, file_format: FileFormat, table: Table | None = None, round_: InRound | None = None
) -> bytes:
    """Left out, the table is the plan, or all three in a workbook. Raises InputError."""
    tables, view = tables_in(file_format, table), shown_in(view, file_format)
    if file_format not in SCHEDULES:
        return render_grids({name: grid_of(view, name, round_) for name in tables}, file_format)
    start, end = instant(view.clock, 0), instant(view.clock, view.clock.slots)
    # A round is settled once, but a market in a file may be corrected and cleared again.
    sequence = 0 if round_ else rising_sequence()
    events = [event_of(contact, view.clock, sequence) for contact in view.contacts]
    return to_calendar(events) if file_format == "ics" else to_simple_schedule(events, start, end)


def shown_in(view: View, file_format: FileFormat) -> View:
    """Contacts that are cancelled or failed leave the formats that could drive a dish."""
    if file_format in ("json", "ics"):
        return view
    return replace(view, contacts=[row for row in view.contacts if row.state == "planned"])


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
    return _plan(view, round_) if table == "plan" else _outcomes(view)


def _plan(view: View, round_: InRound | None) -> Grid:
    time_of = cache(view.clock.time_of)
    columns: Columns[PlannedContact] = {
        **_fields("station", "antenna", "satellite"),
        "setup_start": lambda row: time_of(row.setup_slot) if view.on_antennas else None,
        "start": lambda row: time_of(row.first_slot),
        "end": lambda row: time_of(row.last_slot + 1),
        **_fields("first_slot", "last_slot"),
        "tasks": lambda row: [load.task for load in row.loads],
        **_fields("volume_gb", *_minutes_if_sold(view)),
    }
    if not view.on_antennas:
        columns["flyable"] = attrgetter("is_flyable")
    if view.revision or any(row.id for row in view.contacts):
        columns["id"] = lambda row: f"{round_.id}-{row.id}" if round_ else row.id
        columns |= _fields("revision", "state")
    return _grid(columns, view.contacts)


def _outcomes(view: View) -> Grid:
    columns: Columns[Outcome] = {
        **_fields("task", "customer", "satellite", "size_gb", *_minutes_if_sold(view), "bid"),
        "outcome": lambda row: "won" if row.outcome == "won" else "lost",
        "reason": lambda row: None if row.outcome == "won" else row.outcome,
        **_fields("unit_price", "payment", "price_to_beat"),
        "currency": lambda _: view.currency,
        **_fields("priced_by"),
    }
    if any(row.stations for row in view.outcomes):
        columns["stations"] = lambda row: row.stations and list(row.stations)
    if view.revision:
        columns |= _fields("state", "credit")
    return _grid(columns, view.outcomes)


def _bills(view: View, round_: InRound | None) -> Grid:
    names = round_.names if round_ else {}
    quantities = "size_gb", *_minutes_if_sold(view)
    common: dict[str, object] = {"currency": view.currency}
    if round_:
        common |= {"round": round_.id, "date": view.clock.start and view.clock.start.date()}
    live = ("state", "credit") if view.revision else ()
    rows: list[Row] = []
    since: Row
    for bill in bills_of(view):
        for line in bill.lines:
            what = bill.customer, "task", names.get(line.task, line.task), line.satellite
            sold = [getattr(line, name) for name in quantities]
            since = (line.state, line.credit or Decimal(0))[: len(live)]
            rows.append(
                (*what, *sold, line.unit_price, line.payment, None, *common.values(), *since)
            )
        credit = money.total(line.credit for line in bill.lines if line.credit)
        paid, since = money.total((bill.exact, credit)), (None, credit)[: len(live)]
        sums = *(getattr(bill, name) for name in quantities), None, paid, Due(bill.due)
        rows.append((bill.customer, "total", None, None, *sums, *common.values(), *since))
    amounts = "unit_price", "payment", "amount_due"
    return Grid(
        ("customer", "line", "task", "satellite", *quantities, *amounts, *common, *live), rows
    )


def _minutes_if_sold(view: View) -> tuple[str, ...]:
    return () if view.reserve_per_minute is None else ("minutes",)


def _fields(*names: str) -> Columns[object]:
    return {name: attrgetter(name) for name in names}


def _grid(columns: Columns[Item], items: Sequence[Item]) -> Grid:
    cells = (map(value_of, items) for value_of in columns.values())
    return Grid(list(columns), list(zip(*cells, strict=True)))
