"""Passes from STK access reports, GMAT ContactLocator reports and plain tables."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from clearing.errors import quoted
from stargs.inputs.contacts.section_owners import NAME_COLUMNS, Naming
from stargs.inputs.contacts.sections import (
    PASS_NUMBER,
    SAMPLE_TIME,
    Section,
    cut_sections,
    is_header,
)
from stargs.inputs.orbits.records import Pass
from stargs.inputs.tables import ignored
from stargs.inputs.tables.cells import Line
from stargs.inputs.tables.columns import END, SATELLITE, START, STATION, Column, candidates
from stargs.inputs.tables.grids import aligned_lines, find_grid
from stargs.inputs.tables.layout import table_of_grid
from stargs.inputs.tables.numbers import parse_number
from stargs.inputs.tables.source import FilePath, Reading, Source
from stargs.inputs.tables.table import FIXED_FORMAT, BadCellError, Row, Table, clean_name

_PLAIN = (SATELLITE, STATION, START, END)
_DURATION = Column("duration_s", ("duration",), "number", "s|sec|secs|seconds", False, True)


class Contacts(NamedTuple):
    """Passes, and each (satellite, station) that the reports name, even without a pass."""

    passes: list[Pass]
    pairs: set[tuple[str, str]]


def read_contacts(paths: Sequence[FilePath], reading: Reading, naming: Naming) -> Contacts:
    sources = [Source(path, reading) for path in paths]
    pairs: set[tuple[str, str]] = set()
    tables = [each for source in sources for each in _tables(source, naming, pairs)]
    # Times first: names are not worth asking for if the report is of no use even with them.
    found = [_passes(section, table, naming) for section, table in tables]
    for source in sources:
        source.raise_faults()
    naming.supply(tables)
    passes = {
        Pass(satellite or str(section.satellite), station or str(section.station), start, end)
        for (section, _), listed in zip(tables, found, strict=True)
        for satellite, station, start, end in listed
    }
    return Contacts(sorted(passes), pairs | {each[:2] for each in passes})


def _tables(
    source: Source, naming: Naming, pairs: set[tuple[str, str]]
) -> Iterator[tuple[Section, Table]]:
    grid = find_grid(source, _PLAIN)
    titles = grid.lines[grid.header].texts() if grid else []
    if grid and all(candidates(titles, column) for column in _PLAIN):
        yield Section(""), table_of_grid(source, _PLAIN, grid)
        return
    if grid and is_header(titles):
        lines, separator = grid.lines, grid.separator
    else:
        lines, separator = aligned_lines(source), FIXED_FORMAT
    sections = cut_sections(source, lines)
    if not sections:
        source.refuse(
            "is not an STK access report, a GMAT contact report, or a table with the columns "
            f"satellite, station, start and end.{source.opening()}"
        )
    for section in sections:
        try:
            if section.ends:
                section.satellite, section.station = naming.orient(section.ends)
            if section.satellite and section.station:
                pairs.add((clean_name(section.satellite), clean_name(section.station)))
        except ValueError as error:
            source.add_fault(section.place, str(error))
        if section.header:
            table = _table(source, section.header, section.lines, separator)
            if grid and section.header is grid.lines[grid.header]:
                ignored.check_rows_above(table, grid.lines[: grid.header])
                ignored.warn_of_zones(table, grid.lines[: grid.header])
            yield section, table
    source.raise_faults()


def _table(source: Source, header: Line, lines: list[Line], separator: str | None) -> Table:
    sampled = not candidates(header.texts(), START) and candidates(header.texts(), PASS_NUMBER)
    times = (PASS_NUMBER, SAMPLE_TIME) if sampled else (START, END)
    # The duration only checks the times, so one in another unit is simply not read.
    duration = [_DURATION] if candidates(header.texts(), _DURATION) else []
    table = Table(source, (*times, *duration, *NAME_COLUMNS), header, [], separator)
    for line in lines:
        if separator == FIXED_FORMAT and len(line.cells) != len(header.cells):
            cause = f"has {len(line.cells)} values under {len(header.cells)} titles"
            source.add_fault(line.place, f"{cause}, so the report is damaged or cut short")
        else:
            table.lines.append(line)
    ignored.check_other_columns(table)
    return table


def _passes(section: Section, table: Table, naming: Naming) -> list[Pass]:
    if SAMPLE_TIME.name in table.positions:
        return _sampled_passes(table, naming)
    passes = table.convert(lambda row: Pass(*naming.pair(row), *_interval(row)))
    if len(passes) == len(section.lines):
        _check_totals(section, table.source, passes)
    return passes


def _interval(row: Row) -> tuple[datetime, datetime]:
    start, end = row.interval(START, END)
    if row.has(_DURATION):
        seconds = (end - start).total_seconds()
        stated = row.read(_DURATION, lambda cell: _nearest(str(cell), seconds))
        if abs(stated - seconds) > 1:
            raise BadCellError(
                _DURATION,
                f"is {stated:g} s, but the times are {seconds:g} s apart; a spreadsheet may have "
                "rounded them. Export the report again",
            )
    return start, end


def _nearest(text: str, seconds: float) -> float:
    """A number that only serves as a check may be read with whichever decimal mark agrees."""
    readings = map(float, parse_number(text).by_mark.values())
    return min(readings, key=lambda reading: abs(reading - seconds))


def _sampled_passes(table: Table, naming: Naming) -> list[Pass]:
    times: dict[tuple[str, str, str], list[datetime]] = {}
    for key, time in table.convert(
        lambda row: ((*naming.pair(row), row.name(PASS_NUMBER)), row.instant(SAMPLE_TIME))
    ):
        times.setdefault(key, []).append(time)
    return [Pass(*key[:2], min(samples), max(samples)) for key, samples in times.items()]


def _check_totals(section: Section, source: Source, passes: list[Pass]) -> None:
    """Rows may have been deleted on purpose, so a total that disagrees is only a warning."""
    where = f"the section at {section.place} states"
    if section.stated_count not in (None, str(len(passes))):
        source.warn(f"{where} {quoted(section.stated_count)} events, but lists {len(passes)}")
    seconds = sum((each.end - each.start).total_seconds() for each in passes)
    if section.stated_seconds and section.header and candidates(section.header.texts(), _DURATION):
        with suppress(ValueError):
            stated = _nearest(section.stated_seconds, seconds)
            if abs(stated - seconds) > 1 + 0.002 * len(passes):
                source.warn(f"{where} {stated:.0f} s in all, but lists {seconds:.0f} s")
