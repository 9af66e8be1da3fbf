"""Telling which format a file of element sets has."""

import re
from collections.abc import Iterator, Sequence

from stargs.inputs.element_sets import omm, tle, tle_fields, tle_text
from stargs.inputs.element_sets.fields import Fields
from stargs.inputs.files.records import has_keyword, keyword_records, xml_records
from stargs.inputs.files.source import Source
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.finding import read_table, table_of_records
from stargs.inputs.tables.grids import find_grid
from stargs.inputs.tables.table import Row, Table

_WHAT = "a table of element sets"
_LINE_KEYWORD = r"\w*(TLE|LINE)_?1"
_NO_VALUE = re.compile(r"null|none|nan|n/?a|[-0.]*", re.IGNORECASE)


def read_element_sets(source: Source) -> list[ElementSet]:
    has_lines_in_fields = _has_lines_in_fields(source)
    sets = [] if has_lines_in_fields else tle_text.read_text(source)
    # An OMM may quote its own two lines, but is the more exact of the two if it is complete.
    if not sets and (all if has_lines_in_fields else any)(_elements_titled(source)):
        sets = _read_fields(source, omm.FIELDS)
    elif has_lines_in_fields:
        sets = _read_fields(source, tle_fields.FIELDS)
    else:
        for place in tle_text.embedded_lines(source):
            source.add_fault(
                place,
                "has other text before an element set. Remove it or, in a table, title the "
                "columns name, line1 and line2",
            )
    source.finish()
    if not sets:
        source.refuse(f"has no element sets, as TLE or OMM.{source.opening()}")
    return sets


def _elements_titled(source: Source) -> Iterator[bool]:
    """For the keywords that mark an OMM, whether the file or `--column` has each."""
    for column in omm.MARKS:
        if source.is_workbook:
            yield find_grid(source, [column]) is not None
        else:
            pattern = re.compile(column.name.replace("_", "[ _]?"), re.IGNORECASE)
            names = [meaning.name for meaning in source.reading.meanings]
            yield any(map(pattern.search, (source.text, *names)))


def _has_lines_in_fields(source: Source) -> bool:
    if source.is_json or has_keyword(source, _LINE_KEYWORD):
        return bool(re.search(r"1 +[A-Z]?\d+[A-Z]? .{0,12}\d{5}\.\d", source.text))
    # Plain sets under a heading such as "TLE" have a title too, but no cells beside their lines.
    grid = find_grid(source, [tle_fields.FIRST])
    rows = (line.texts() for line in grid.lines) if grid else ()
    return any(
        (len(cells) > 1 or source.is_workbook)
        and any(map(tle.line_kind, "\n".join(cells).split("\n")))
        for cells in rows
    )


def _read_fields(source: Source, fields: Fields) -> list[ElementSet]:
    def element_set(row: Row) -> ElementSet | None:
        if not all(_NO_VALUE.fullmatch(str(row.cell(column))) for column in fields.elements):
            return fields.read_row(row)
        # Feeds keep such an entry for a satellite that has no orbit yet.
        source.warn(f"{row.place} has no elements, and is left out")
        return None

    table = _table(source, (*fields.elements, *fields.others))
    return [each for each in table.convert(element_set, [fields.spare]) if each]


def _table(source: Source, columns: Sequence[Column]) -> Table:
    if source.text.lstrip().startswith("<"):
        return table_of_records(source, columns, xml_records(source, "segment"), _WHAT)
    if has_keyword(source, f"EPOCH|{_LINE_KEYWORD}"):
        return table_of_records(source, columns, keyword_records(source), _WHAT)
    return read_table(source, columns, _WHAT)
