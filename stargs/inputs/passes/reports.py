"""Passes from STK access reports, GMAT ContactLocator reports, AWS's lists and plain tables."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import groupby, pairwise
from typing import NamedTuple

from clearing.errors import Hint, quoted
from stargs.inputs.files.cells import Cell, Line, clean_name
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.owners import Owners, Part, SecondNames, supply_names
from stargs.inputs.passes.sections import (
    DURATION,
    PASS_NUMBER,
    SAMPLE_TIME,
    SPARE,
    Section,
    cut_sections,
    is_header,
)
from stargs.inputs.tables import layout, qualifiers
from stargs.inputs.tables.columns import END, START, STATION, candidates, retitled
from stargs.inputs.tables.figures import FIXED_FORMAT
from stargs.inputs.tables.finding import OTHER_TITLES, read_table
from stargs.inputs.tables.grids import aligned_lines, find_grid
from stargs.inputs.tables.header import Header
from stargs.inputs.tables.table import CALLED_OFF, STATUS, BadCellError, Row, Table, leave_out
from stargs.inputs.values.names import counted, listed
from stargs.inputs.values.numbers import parse_number

_WHAT = (
    "an STK access report, a GMAT contact report, or a table with the columns satellite, station, "
    "start and end"
)


class Reported(NamedTuple):
    """Passes, and each (satellite, station) that the reports name, even without a pass."""

    passes: list[Pass]
    pairs: set[tuple[str, str]]
    second_names: SecondNames


def read_reports(files: Sequence[File], reading: Reading, owners: Owners) -> Reported:
    sources = [Source(file, reading) for file in files]
    pairs: set[tuple[str, str]] = set()
    # Times first: names are not worth asking for if the report is of no use even with them.
    parts = [
        Part(section, table, section_passes(section, table, owners))
        for source in sources
        for section, table in list(_tables(source, owners, pairs))
    ]
    for source in sources:
        source.raise_faults()
    supply_names(parts, owners)
    for source in sources:
        source.finish()
    passes: list[Pass] = []
    for section, _, found in parts:
        if found and not (found[0].satellite and found[0].station):
            satellite, station = str(section.satellite), str(section.station)
            found = [Pass(a or satellite, b or station, start, end) for a, b, start, end in found]
        passes += found
    passes.sort()
    _warn_of_overlaps(passes, reading)
    owners.warn_of_namesakes(reading)
    pairs |= {each[:2] for each in passes}
    return Reported([each for each, _ in groupby(passes)], pairs, owners.second_names)


def _tables(
    source: Source, owners: Owners, pairs: set[tuple[str, str]]
) -> Iterator[tuple[Section, Table]]:
    if source.is_json:
        yield (
            Section(""),
            _without_called_off(read_table(source, (START, END, *owners.columns, STATUS), _WHAT)),
        )
        return
    plain = (owners.satellite_column, STATION, START, END)
    grid = find_grid(source, plain)
    titles = retitled(source, grid.lines[grid.header].texts(), plain) if grid else []
    if grid and all(candidates(titles, column) for column in plain):
        yield Section(""), _without_called_off(layout.table_of_grid(source, (*plain, STATUS), grid))
        return
    if grid and is_header(source, titles):
        lines, separator = grid.lines, grid.separator
    else:
        lines, separator = aligned_lines(source), FIXED_FORMAT
    sections = cut_sections(source, lines)
    if not sections:
        source.refuse(f"is not {_WHAT}{source.opening()}", hint=OTHER_TITLES)
    headers: dict[tuple[Cell, ...], Header] = {}  # a report repeats its titles in each section
    for section in sections:
        _name_section(source, section, owners, pairs)
        if section.header:
            if (key := tuple(section.header.cells)) not in headers:
                headers[key] = _section_header(source, section.header, owners)
            table = _section_table(source, headers[key], section.lines, separator)
            if grid and section.header is grid.lines[grid.header]:
                layout.check_rows_above(source, table.header, grid.lines[: grid.header])
                qualifiers.check_remarks(table, grid.lines[: grid.header])
            yield section, _without_called_off(table)
    source.raise_faults()


def _name_section(
    source: Source, section: Section, owners: Owners, pairs: set[tuple[str, str]]
) -> None:
    try:
        if section.ends:
            section.satellite, section.station = owners.orient(section.ends)
        if section.satellite and section.station:
            pairs.add((clean_name(section.satellite), clean_name(section.station)))
    except ValueError as error:
        source.add_error(section.place, error)


def _section_header(source: Source, titles: Line, owners: Owners) -> Header:
    meant = retitled(source, titles.texts(), (START, PASS_NUMBER, DURATION))
    is_sampled = not candidates(meant, START) and candidates(meant, PASS_NUMBER)
    times = (PASS_NUMBER, SAMPLE_TIME) if is_sampled else (START, END)
    # The duration only checks the times, so one in another unit is simply not read.
    duration = [DURATION] if candidates(meant, DURATION) else []
    return Header(source, (*times, *duration, *owners.columns, STATUS), titles)


def _section_table(
    source: Source, header: Header, lines: list[Line], separator: str | None
) -> Table:
    rows, titles = [], header.line
    for line in lines:
        if separator == FIXED_FORMAT and len(line.cells) != len(titles.cells):
            cause = f"has {len(line.cells)} values under {len(titles.cells)} titles"
            source.add_fault(line.place, f"{cause}, so the report is damaged or cut short")
        else:
            rows.append(line)
    table = Table(source, header, rows, separator)
    qualifiers.check_qualifiers(table)
    layout.warn_of_withdrawn(table)
    return table


def _without_called_off(table: Table) -> Table:
    leave_out(table, CALLED_OFF)
    return table


def _warn_of_overlaps(passes: list[Pass], reading: Reading) -> None:
    """One satellite cannot rise twice at once, so such rows may be of two with one name."""
    twice = [b for a, b in pairwise(passes) if b.start < a.end and a[:2] == b[:2]]
    if twice:
        reading.warn(
            f"{reading.flag('--contacts')}: {counted(len(twice), 'row')} of "
            f"{listed(dict.fromkeys(each.satellite for each in twice))} repeat or overlap another "
            f"at the same station, first at {twice[0].start:%F %T} UTC. Such time counts once"
        )


def section_passes(section: Section, table: Table, owners: Owners) -> list[Pass]:
    """A satellite or a station that is not named yet is left empty."""
    if SAMPLE_TIME in table.header:
        return _sampled_passes(table, owners)
    if any(column in table.header for column in owners.columns):
        passes = table.convert(lambda row: Pass(*owners.pair(row), *_interval(row)), SPARE)
    else:
        satellite, station = section.satellite or "", section.station or ""
        passes = table.convert(lambda row: Pass(satellite, station, *_interval(row)), SPARE)
    if len(passes) == len(section.lines):
        _check_totals(section, table, passes)
    return passes


def _interval(row: Row) -> tuple[datetime, datetime]:
    start, end = row.interval(START, END)
    if (cell := row.cell(DURATION)) != "":
        seconds = (end - start).total_seconds()
        if cell == f"{seconds:.3f}":
            return start, end
        stated = row.read(DURATION, lambda cell: _nearest(str(cell), seconds))
        if abs(stated - seconds) > 1:
            raise BadCellError(
                DURATION,
                f"is {stated:g} s, but the times are {seconds:g} s apart; a spreadsheet may have "
                "rounded them",
                Hint("export the report again"),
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
