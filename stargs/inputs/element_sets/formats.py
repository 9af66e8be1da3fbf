"""Telling which format a file of element sets has."""

import re
from collections.abc import Callable, Iterator, Sequence

from stargs.inputs.element_sets import omm, tle, tle_fields
from stargs.inputs.files.records import has_keyword, keyword_records, xml_records
from stargs.inputs.files.source import Source
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.finding import read_table, table_of_records
from stargs.inputs.tables.grids import find_grid
from stargs.inputs.tables.table import Row, Table

_WHAT = "a table of element sets"


def read_element_sets(source: Source) -> list[ElementSet]:
    sets = tle.read_text(source)
    # An OMM may quote its own two lines, but is the more exact of the two.
    if not sets and _is_omm(source):
        sets = _read_fields(source, omm.COLUMNS, omm.ESSENTIAL, omm.SPARE, omm.read_row)
    elif not sets and _has_lines_in_fields(source):
        form = (tle_fields.COLUMNS, tle_fields.ESSENTIAL, tle_fields.SPARE, tle_fields.read_row)
        sets = _read_fields(source, *form)
    else:
        for place in tle.embedded_lines(source):
            source.add_fault(place, "has other text before an element set. Remove it")
    source.finish()
    if not sets:
        source.refuse(f"has no element sets, as TLE or OMM.{source.opening()}")
    return sets


def _is_omm(source: Source) -> bool:
    if source.is_workbook:
        return not _has_lines_in_fields(source) or _shows(source, omm.ESSENTIAL[1:])
    titles = [meaning.name for meaning in source.reading.meanings]
    return any(re.search(r"(?i)mean[ _]?(motion|anomaly)", text) for text in (source.text, *titles))


def _has_lines_in_fields(source: Source) -> bool:
    if source.is_json or _is_xml(source) or has_keyword(source, r"\w*(TLE|LINE)_?1"):
        return bool(re.search(r"1 +[A-Z]?\d+[A-Z]? .{0,12}\d{5}\.\d", source.text))
    return _shows(source, tle_fields.ESSENTIAL[:1])


def _shows(source: Source, columns: Sequence[Column]) -> bool:
    return find_grid(source, columns) is not None


def _is_xml(source: Source) -> bool:
    return source.text.lstrip().startswith("<") and "segment" in source.text


def _read_fields(
    source: Source,
    columns: Sequence[Column],
    essential: Sequence[Column],
    spare: Sequence[Column],
    read_row: Callable[[Row], ElementSet],
) -> list[ElementSet]:
    def sets(row: Row) -> Iterator[ElementSet]:
        if any(map(row.has, essential)):
            yield read_row(row)
        else:  # feeds keep such an entry for a satellite that has no orbit yet
            source.warn(f"{row.place} has no elements, and is left out")

    rows = _table(source, columns).convert(lambda row: list(sets(row)), spare)
    return [each for found in rows for each in found]


def _table(source: Source, columns: Sequence[Column]) -> Table:
    if _is_xml(source):
        return table_of_records(source, columns, xml_records(source, "segment"), _WHAT)
    if has_keyword(source, r"EPOCH|\w*(TLE|LINE)_?1"):
        return table_of_records(source, columns, keyword_records(source), _WHAT)
    return read_table(source, columns, _WHAT)
