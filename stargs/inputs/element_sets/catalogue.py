"""The satellites in files of element sets: one set for each, and the names that mean it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sgp4.alpha5 import to_alpha5

from clearing.errors import Hint, quoted
from stargs.inputs.element_sets import tle
from stargs.inputs.element_sets.fields import FIRST_LINE, OMM_FIELDS, OMM_MARKS, TLE_FIELDS, Fields
from stargs.inputs.files.records import has_keyword, keyword_records, xml_records
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.orbits.records import ElementSet, Satellite
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.finding import read_table, table_of_records
from stargs.inputs.tables.grids import find_grid
from stargs.inputs.tables.table import Row, Table
from stargs.inputs.values.names import Directory, Warn, counted, listed

# Objects that are not catalogued yet share these numbers, so only their names tell them apart.
_PLACEHOLDERS = ("", "0", "99999")
_ALPHA5_NUMBERS = range(100_000, 340_000)


class Catalogue(NamedTuple):
    """A satellite's id is its name, or its number if it has no name of its own."""

    by_id: dict[str, ElementSet]
    directory: Directory

    def satellites(self, ids: Iterable[str]) -> list[Satellite]:
        return [Satellite(each, self.by_id[each].satrec()) for each in sorted(ids)]


def read_catalogue(
    files: Sequence[File], reading: Reading, start: datetime, end: datetime
) -> Catalogue:
    """Of several sets for one object, the one nearest the middle of the horizon is kept."""
    middle = start + (end - start) / 2
    objects = _objects(each for file in files for each in read_element_sets(Source(file, reading)))
    for sets in objects:
        sets.sort(key=lambda each: (abs(each.epoch - middle), each))
    names = [list(dict.fromkeys(each.name for each in sets if each.name)) for sets in objects]
    ids = _ids(
        [(sets[0].number, own) for sets, own in zip(objects, names, strict=True)], reading.warn
    )

    catalogue = Catalogue({}, Directory("satellite"))
    for satellite, (chosen, *_), own in zip(ids, objects, names, strict=True):
        catalogue.by_id[satellite] = chosen
        for label in filter(None, (satellite, *own, chosen.number, _alpha5(chosen.number))):
            catalogue.directory.add(label, satellite)
        if len(own) > 1:
            reading.warn(
                f"{listed(own)} have the same catalogue number, {chosen.number}, "
                f"and count as one satellite, {quoted(own[0])}"
            )
    numbered = {(own[0], sets[0].number) for sets, own in zip(objects, names, strict=True) if own}
    uses = Counter(name for name, _ in numbered)
    if shared := sorted(name for name, count in uses.items() if count > 1):
        reading.warn(f"objects that share a name go by their numbers: {listed(shared)}")
    spare = {
        satellite: count
        for satellite, sets, own in zip(ids, objects, names, strict=True)
        if len(own) < 2 and (count := len({each._replace(name="") for each in sets}) - 1)
    }
    if spare:
        reading.warn(
            f"there are several element sets for {listed(spare)}. The one nearest the horizon is "
            f"used, which discards {counted(sum(spare.values()), 'set')}. If they are of different "
            "satellites, give each its own name and number"
        )
    return catalogue


def _objects(sets: Iterable[ElementSet]) -> list[list[ElementSet]]:
    """The sets of each object. Under a placeholder, two orbits at one epoch are two objects."""
    objects: dict[tuple[str, str, int], list[ElementSet]] = defaultdict(list)
    at_epoch: Counter[tuple[str, str, datetime]] = Counter()
    for each in dict.fromkeys(sets):
        if each.number in _PLACEHOLDERS:
            at_epoch[each.number, each.name, each.epoch] += 1
            rank = at_epoch[each.number, each.name, each.epoch]
            objects[each.number, each.name, rank].append(each)
        else:
            objects[each.number, "", 0].append(each)
    return list(objects.values())


def _ids(objects: list[tuple[str, list[str]]], warn: Warn) -> list[str]:
    """An id for each (number, names)."""
    uses = Counter(label for number, names in objects for label in {number, *names})
    ids = []
    for number, names in objects:
        own = [label for label in (*names[:1], number) if label and uses[label] == 1]
        ids.append(own[0] if own else " ".join([*names[:1], f"#{number}"]))
    shared = {each: 0 for each, count in Counter(ids).items() if count > 1}
    for index, each in enumerate(ids):
        if each in shared:
            shared[each] += 1
            ids[index] = f"{each.removesuffix(' #').removeprefix('#')} ({shared[each]})"
    if shared:
        apart = [each for each in ids if each not in uses and each.endswith(")")]
        warn(f"different orbits have one name and number, and count as {listed(apart)}")
    return ids


def _alpha5(number: str) -> str:
    return str(to_alpha5(int(number))) if number and int(number) in _ALPHA5_NUMBERS else ""


_WHAT = "a table of element sets"
_LINE_KEYWORD = r"\w*(TLE|LINE)_?1"
_NO_VALUE = re.compile(r"null|none|nan|n/?a|[-0.]*", re.IGNORECASE)


def read_element_sets(source: Source) -> list[ElementSet]:
    has_lines_in_fields = _has_lines_in_fields(source)
    sets = [] if has_lines_in_fields else tle.read_text(source)
    # An OMM may quote its own two lines, but is the more exact of the two if it is complete.
    if not sets and (all if has_lines_in_fields else any)(_elements_titled(source)):
        sets = _read_fields(source, OMM_FIELDS)
    elif has_lines_in_fields:
        sets = _read_fields(source, TLE_FIELDS)
    else:
        for place in tle.embedded_lines(source):
            source.add_fault(
                place,
                "has other text before an element set",
                hint=Hint("remove it or, in a table, title the columns name, line1 and line2"),
            )
    source.finish()
    if not sets:
        source.refuse(f"has no element sets, as TLE or OMM{source.opening()}")
    return sets


def _elements_titled(source: Source) -> Iterator[bool]:
    """For the keywords that mark an OMM, whether the file or `--column` has each."""
    for column in OMM_MARKS:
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
    grid = find_grid(source, [FIRST_LINE])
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
