"""Passes from STK access reports, GMAT ContactLocator reports, AWS's lists and plain tables."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from stargs.inputs.files.cells import Line, clean_name
from stargs.inputs.files.reading import Reading
from stargs.inputs.files.source import File, Source
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.intervals import DURATION, section_passes
from stargs.inputs.passes.owners import Owners
from stargs.inputs.passes.second_names import SecondNames
from stargs.inputs.passes.sections import (
    PASS_NUMBER,
    SAMPLE_TIME,
    Section,
    cut_sections,
    is_header,
)
from stargs.inputs.passes.unnamed import Part, supply_names
from stargs.inputs.tables import layout, qualifiers
from stargs.inputs.tables.amounts import FIXED_FORMAT
from stargs.inputs.tables.columns import END, START, STATION
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.grids import aligned_lines, find_grid
from stargs.inputs.tables.header import Header
from stargs.inputs.tables.statuses import CALLED_OFF, STATUS, leave_out
from stargs.inputs.tables.table import Table
from stargs.inputs.tables.titles import candidates, retitled
from stargs.inputs.values.messages import Warn, counted, listed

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
    passes = sorted(
        Pass(satellite or str(section.satellite), station or str(section.station), start, end)
        for section, _, found in parts
        for satellite, station, start, end in found
    )
    _warn_of_overlaps(passes, reading.warn)
    owners.warn_of_namesakes(reading.warn)
    pairs |= {each[:2] for each in passes}
    return Reported(list(dict.fromkeys(passes)), pairs, owners.second_names)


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
        source.refuse(
            f"is not {_WHAT}. If it has other titles, pass --column TITLE=NAME for each."
            f"{source.opening()}"
        )
    for section in sections:
        _name_section(source, section, owners, pairs)
        if section.header:
            table = _section_table(source, section.header, section.lines, separator, owners)
            if grid and section.header is grid.lines[grid.header]:
                layout.check_rows_above(source, table.header, grid.lines[: grid.header])
                qualifiers.warn_of_zones(table, grid.lines[: grid.header])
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
        source.add_fault(section.place, str(error))


def _section_table(
    source: Source, titles: Line, lines: list[Line], separator: str | None, owners: Owners
) -> Table:
    meant = retitled(source, titles.texts(), (START, PASS_NUMBER, DURATION))
    is_sampled = not candidates(meant, START) and candidates(meant, PASS_NUMBER)
    times = (PASS_NUMBER, SAMPLE_TIME) if is_sampled else (START, END)
    # The duration only checks the times, so one in another unit is simply not read.
    duration = [DURATION] if candidates(meant, DURATION) else []
    header = Header(source, (*times, *duration, *owners.columns, STATUS), titles)
    rows = []
    for line in lines:
        if separator == FIXED_FORMAT and len(line.cells) != len(titles.cells):
            cause = f"has {len(line.cells)} values under {len(titles.cells)} titles"
            source.add_fault(line.place, f"{cause}, so the report is damaged or cut short")
        else:
            rows.append(line)
    table = Table(source, header, rows, separator)
    qualifiers.check_other_columns(table)
    layout.warn_of_withdrawn(table)
    return table


def _without_called_off(table: Table) -> Table:
    leave_out(table, CALLED_OFF)
    return table


def _warn_of_overlaps(passes: list[Pass], warn: Warn) -> None:
    """One satellite cannot rise twice at once, so such rows may be of two with one name."""
    twice = [b for a, b in pairwise(passes) if a[:2] == b[:2] and b.start < a.end]
    if twice:
        warn(
            f"--contacts: {counted(len(twice), 'row')} of "
            f"{listed(dict.fromkeys(each.satellite for each in twice))} repeat or overlap another "
            f"at the same station, first at {twice[0].start:%F %T} UTC. Such time counts once"
        )
