"""The times of a section's passes, checked against the durations and totals that it states."""

from contextlib import suppress
from datetime import datetime

from clearing.errors import quoted
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.owners import Owners
from stargs.inputs.passes.sections import PASS_NUMBER, SAMPLE_TIME, Section
from stargs.inputs.tables.columns import END, START, Column
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.numbers import parse_number
from stargs.inputs.values.units import SECONDS

DURATION = Column("duration_s", ("duration",), "number", SECONDS, required=False, needs_unit=True)
# They only count the rows, or repeat what the times say.
SPARE = (Column("count", ("access|(interval|pass)number",)), DURATION._replace(needs_unit=False))


def section_passes(section: Section, table: Table, owners: Owners) -> list[Pass]:
    """A satellite or a station that the rows do not name is left empty."""
    if SAMPLE_TIME in table.header:
        return _sampled_passes(table, owners)
    passes = table.convert(lambda row: Pass(*owners.pair(row), *_interval(row)), SPARE)
    if len(passes) == len(section.lines):
        _check_totals(section, table, passes)
    return passes


def _interval(row: Row) -> tuple[datetime, datetime]:
    start, end = row.interval(START, END)
    if row.has(DURATION):
        seconds = (end - start).total_seconds()
        stated = row.read(DURATION, lambda cell: _nearest(str(cell), seconds))
        if abs(stated - seconds) > 1:
            raise BadCellError(
                DURATION,
                f"is {stated:g} s, but the times are {seconds:g} s apart; a spreadsheet may have "
                "rounded them. Export the report again",
            )
    return start, end


def _nearest(text: str, seconds: float) -> float:
    """A number that only serves as a check may be read with whichever decimal mark agrees."""
    readings = map(float, parse_number(text).by_mark.values())
    return min(readings, key=lambda reading: abs(reading - seconds))


def _sampled_passes(table: Table, owners: Owners) -> list[Pass]:
    times: dict[tuple[str, str, str], list[datetime]] = {}
    for key, time in table.convert(
        lambda row: ((*owners.pair(row), row.name(PASS_NUMBER)), row.instant(SAMPLE_TIME))
    ):
        times.setdefault(key, []).append(time)
    return [Pass(*key[:2], min(samples), max(samples)) for key, samples in times.items()]


def _check_totals(section: Section, table: Table, passes: list[Pass]) -> None:
    """Rows may have been deleted on purpose, so a total that disagrees is only a warning."""
    warn, opening = table.source.warn, f"the section at {section.place} states"
    if section.stated_count not in (None, str(len(passes))):
        warn(f"{opening} {quoted(section.stated_count)} events, but lists {len(passes)}")
    seconds = sum((each.end - each.start).total_seconds() for each in passes)
    if section.stated_seconds and DURATION in table.header:
        with suppress(ValueError):
            stated = _nearest(section.stated_seconds, seconds)
            if abs(stated - seconds) > 1 + 0.002 * len(passes):
                warn(f"{opening} {stated:.0f} s in all, but lists {seconds:.0f} s")
