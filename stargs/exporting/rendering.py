"""From a view to the bytes of a file. Each format's library is loaded only when it is needed."""

from collections.abc import Iterator

from clearing.results.brief import unflyable_warning
from clearing.results.view import View
from clearing.results.wording import counted
from clearing.runtime import collector_paused
from stargs.exporting.events import instant
from stargs.exporting.formats import SCHEDULES, FileFormat, Table, tables_in
from stargs.exporting.tables import GRIDS
from stargs.exporting.text import to_csv, to_json

NO_START = 'the market has no "start", so the plan has slots and no times'


@collector_paused()
def render(view: View, file_format: FileFormat, table: Table | None = None) -> bytes:
    """Left out, the table is the plan, or all three in a workbook. Raises InputError."""
    tables = tables_in(file_format, table)
    if file_format in SCHEDULES:
        instant(view.clock, 0)  # refuses a market without a start, even if its plan is empty
    if file_format == "ics":
        from stargs.exporting.ical import to_calendar

        return to_calendar(view)
    if file_format == "xml":
        from stargs.exporting.ccsds import to_simple_schedule

        return to_simple_schedule(view)
    if file_format == "xlsx":
        from stargs.exporting.workbook import to_workbook

        return to_workbook({name: GRIDS[name](view) for name in tables})
    return (to_json if file_format == "json" else to_csv)(*GRIDS[tables[0]](view))


def cautions(view: View, tables: tuple[Table, ...]) -> Iterator[str]:
    """What whoever exports these tables should be told."""
    if "plan" in tables:
        if view.clock.start is None:
            yield NO_START
        if warning := unflyable_warning(view):
            yield warning
    if "bills" in tables and (count := sum(row.customer is None for row in view.outcomes)):
        yield f"one bill has no customer: it is for the {counted(count, 'task')} without one"
