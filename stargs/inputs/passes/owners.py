"""Whose passes a report lists: by its headings, its columns, or `--satellite` and `--station`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple, NoReturn

from clearing.documents.files import from_text_cell
from clearing.errors import Hint, HintedError, InputError, quoted
from stargs.inputs.files.cells import clean_name
from stargs.inputs.files.source import Reading, cause_and_hint
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.sections import SPARE, Object, Section, parse_object
from stargs.inputs.tables.columns import SATELLITE, SATELLITE_OR_ARN, STATION, Column, title_key
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.names import Directory, listed

_TITLE_OF_IDS = re.compile(".*(id|arn)|norad.*")


class SecondNames:
    """`of[column name][name]` are the other names that rows give beside that one."""

    def __init__(self) -> None:
        self.of: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._first_ids: dict[tuple[object, str, str], tuple[str, str]] = {}

    def note(self, row: Row, column: Column, name: str) -> None:
        """Two ids under one name are two satellites, but may be two antennas of one station."""
        for title, other in row.second_names(column).items():
            self.of[column.name][name].add(other)
            key = (row.table.source, title, name)
            first, place = self._first_ids.setdefault(key, (other, row.place))
            if first == other or not _TITLE_OF_IDS.fullmatch(title_key(title)):
                continue
            clash = f"{quoted(name)} has the {quoted(title)} {quoted(first)} in {place}"
            hint = Hint(
                f'to keep them apart, make that the only column titled "{column.name}"',
                f"pass --column {quoted(f'{title}={column.name}', 100)}",
            )
            if column.name != STATION.name:
                raise BadCellError(column, f"{clash}, but {quoted(other)} here", hint)
            row.table.source.warn(f"{clash}, and others later, which count as one station", hint)


_FROM, _TO, _FROM_PARENT, _TO_PARENT = _OBJECT_COLUMNS = tuple(
    Column(title, (title.replace(" ", ""),), required=False, is_niche=True)
    for title in ("from object", "to object", "from parent", "to parent")
)


class Owners:
    """`satellites` and `stations` are the names of the flags, for sections that lack them.

    They, and `known_stations`, also tell apart the ends of a heading that gives no classes.
    """

    def __init__(
        self, satellites: Sequence[str], stations: Sequence[str], known_stations: Iterable[str]
    ) -> None:
        try:
            self.given = {
                "satellite": [*map(clean_name, satellites)],
                "station": [*map(clean_name, stations)],
            }
        except ValueError as error:
            raise InputError(f"--satellite or --station: {error}") from None
        # An ARN serves as a satellite's name only for want of a better one.
        self.satellite_column = SATELLITE if satellites else SATELLITE_OR_ARN
        self.columns = (self.satellite_column.optional(), STATION.optional(), *_OBJECT_COLUMNS)
        self.has_oriented = False
        self.second_names = SecondNames()
        self._satellites = Directory("satellite", satellites)
        self._stations = Directory("station", [*stations, *known_stations])
        self._site_classes: dict[str, set[str]] = defaultdict(set)

    def orient(self, ends: tuple[Object, Object]) -> tuple[str, str]:
        """(satellite, station). Raises ValueError unless one end is evidently the satellite."""
        one, other = map(self._is_satellite, ends)
        both = " and ".join(quoted(end.name) for end in ends)
        if one is None and other is None:
            hint = Hint("export the report with its title", "pass --satellite or --station")
            raise HintedError(f"nothing says which of {both} is the satellite", hint)
        if one == other:
            raise ValueError(f"{both} are both {'satellites' if one else 'on the ground'}")
        satellite, station = ends if one or other is False else ends[::-1]
        if station.stk_class:
            self._site_classes[station.name].add(station.stk_class)
        return clean_name(satellite.name), clean_name(station.name)

    def pair(self, row: Row) -> tuple[str, str]:
        """The satellite and station that a row names. One without a column is left empty."""
        if not has_objects(row.table):
            return self._name(row, self.satellite_column), self._name(row, STATION)
        try:
            return self.orient((_end(row, _FROM, _FROM_PARENT), _end(row, _TO, _TO_PARENT)))
        except ValueError as error:
            raise BadCellError(_TO, *cause_and_hint(error)) from None

    def warn_of_namesakes(self, reading: Reading) -> None:
        for name, classes in self._site_classes.items():
            if len(classes) > 1:
                reading.warn(
                    f"{reading.flag('--contacts')}: objects of the classes "
                    f"{listed(sorted(classes))} are all called {quoted(name)}, and count as "
                    "one station"
                )

    def _name(self, row: Row, column: Column) -> str:
        if column not in row.table.header:
            return ""
        name = row.recurring(column, lambda row: row.name(column, from_text_cell))
        self.second_names.note(row, column, name)
        return name

    def _is_satellite(self, end: Object) -> bool | None:
        if end.stk_class:
            return end.stk_class == "Satellite"
        self.has_oriented = True
        if self._satellites.meanings(end.name):
            return True
        return False if self._stations.meanings(end.name) else None


def has_objects(table: Table) -> bool:
    return _FROM in table.header and _TO in table.header


def _end(row: Row, own: Column, parent: Column) -> Object:
    name = row.name(own)
    return parse_object(str(row.cell(parent))) or parse_object(name) or Object(name, None)


_TITLE_OF_NAMES = re.compile(
    "id|.*(name|arn|object|sat(ellite)?|craft|vehicle|norad|catalog(ue)?|ssc|source|target|asset"
    "|mission|platform|payload|designator|station|site|facility|observer)(id|no|num|number)?"
)
_MEASURE = re.compile(r"[+-]?\d*[.,]\d+|.*\d:\d\d.*")


class Part(NamedTuple):
    section: Section
    table: Table
    passes: list[Pass]

    def lacks(self, what: str) -> bool:
        is_in_rows = what in self.table.header.positions or has_objects(self.table)
        return not (is_in_rows or getattr(self.section, what) or not self.table.header.written)


def supply_names(parts: Sequence[Part], owners: Owners) -> None:
    """Give the names of the flags to the sections that lack them.

    A flag gives one name to many rows. If they are really of several satellites, one of them would
    be sold the passes of all, so whatever points to that is an error.
    """
    is_empty = bool(parts) and not any(part.table.header.written for part in parts)
    for what, names in owners.given.items():
        lacking = [part for part in parts if part.lacks(what)]
        if names and not (lacking or owners.has_oriented or is_empty):
            raise InputError(f"--{what} is for reports that name no {what}, but these do")
        if lacking and len(names) not in (1, len(lacking)):
            missing = [each for each in owners.given if lacking[0].lacks(each)]
            _refuse_unnamed(lacking, missing)
        if lacking and all(len(given) < 2 for given in owners.given.values()):
            _check_one_section_each(lacking)
        for index, part in enumerate(lacking):
            _check_one_owner(part, what, names[index % len(names)])
            setattr(part.section, what, names[index % len(names)])


def _refuse_unnamed(lacking: list[Part], missing: list[str]) -> NoReturn:
    flags = f"--{' and --'.join(missing)}"
    if len(lacking) > 1:
        flags += f", once for all {len(lacking)} sections or once for each, in order"
    table, either = lacking[0].table, " or ".join(missing)
    if titles := _possible_names(table):
        hint = Hint(
            f"if one has another title ({listed(titles)}), rename it",
            f"pass --column TITLE={' or TITLE='.join(missing)}. Only for a name that all the rows "
            f"share, pass {flags}",
        )
        table.source.refuse(f"has no column titled {either}", hint=hint)
    table.source.refuse(f"names no {either}", hint=Hint("add a column for each", f"pass {flags}"))


def _check_one_owner(part: Part, what: str, name: str) -> None:
    """A column has names if its title says so, or if it holds the very name that was given."""
    passes = sorted(part.passes)
    overlap = any(a[:2] == b[:2] and b.start < a.end for a, b in pairwise(passes))
    for title, values in _possible_names(part.table).items():
        has_names = _TITLE_OF_NAMES.fullmatch(title_key(title)) or _is_among(name, values)
        if len(values) > 1 and (overlap or has_names):
            part.table.source.refuse(
                f"--{what} would give all the rows to one {what}, but the column {quoted(title)} "
                f"holds {listed(values, 3)}",
                hint=Hint(
                    by_flag=f"pass --column {quoted(f'{title}=NAME', 100)}, where NAME is "
                    "satellite, station or ignore"
                ),
            )


def _is_among(name: str, values: Iterable[str]) -> bool:
    """A small number may as well be that of a row."""
    return not re.fullmatch(r"\d{1,3}", name) and bool(Directory("name", values).meanings(name))


def _possible_names(table: Table) -> dict[str, dict[str, None]]:
    """The unread columns that hold no measurements, each with its different values."""
    columns = {
        title: {text: None for line in table.lines if (text := str(line.cell(position)))}
        for position, title in table.unread(SPARE).items()
    }
    return {
        title: values
        for title, values in columns.items()
        if not any(map(_MEASURE.fullmatch, values))
    }


def _check_one_section_each(lacking: list[Part]) -> None:
    """A report has one section for each pair, so the same names for two would merge satellites."""
    seen = set()
    for section, table, _ in lacking:
        key = (table.source, section.satellite, section.station)
        if key in seen:
            count = sum(other.table.source is table.source for other in lacking)
            table.source.refuse(
                f"has {count} sections, each for another satellite or station, and does not name "
                "them",
                hint=Hint(by_flag="give --satellite or --station once for each section, in order"),
            )
        seen.add(key)
