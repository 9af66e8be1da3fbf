"""Whose contacts a section of a report lists, by the report or by the names that were given."""

from collections.abc import Sequence

from clearing.documents.spreadsheet import from_text_cell
from clearing.errors import InputError, quoted
from stargs.inputs.contacts.sections import Section
from stargs.inputs.contacts.stk_objects import Object, parse_object
from stargs.inputs.tables.columns import SATELLITE, STATION, Column
from stargs.inputs.tables.directory import Directory
from stargs.inputs.tables.table import BadCellError, Row, Table, clean_name

_FROM, _TO, _FROM_PARENT, _TO_PARENT = (
    Column(title, (title.replace(" ", ""),), required=False)
    for title in ("from object", "to object", "from parent", "to parent")
)
NAME_COLUMNS = (SATELLITE.optional(), STATION.optional(), _FROM, _TO, _FROM_PARENT, _TO_PARENT)


class Naming:
    """`satellites` and `stations` hold one name for all the sections that lack it, or one each.

    They, and `known_stations`, also tell apart the ends of a heading that gives no classes.
    """

    def __init__(
        self, satellites: Sequence[str], stations: Sequence[str], known_stations: Sequence[str]
    ) -> None:
        try:
            self._given = {
                "satellite": [*map(clean_name, satellites)],
                "station": [*map(clean_name, stations)],
            }
        except ValueError as error:
            raise InputError(f"--satellite or --station: {error}") from None
        self._satellites = Directory("satellite", satellites)
        self._stations = Directory("station", [*stations, *known_stations])
        self._has_oriented = False

    def orient(self, ends: tuple[Object, Object]) -> tuple[str, str]:
        """(satellite, station). Raises ValueError unless one end is evidently the satellite."""
        one, other = map(self._is_satellite, ends)
        both = " and ".join(quoted(end.name) for end in ends)
        if one is None and other is None:
            raise ValueError(
                f"nothing says which of {both} is the satellite. Pass --satellite or --station"
            )
        if one == other:
            raise ValueError(f"{both} are both {'satellites' if one else 'on the ground'}")
        satellite, station = ends if one or other is False else ends[::-1]
        return clean_name(satellite.name), clean_name(station.name)

    def supply(self, tables: Sequence[tuple[Section, Table]]) -> None:
        """Give the sections the names that they lack."""
        for what, names in self._given.items():
            lacking = [each for each in tables if _lacks(*each, what)]
            if names and not lacking and not self._has_oriented:
                raise InputError(f"--{what} is for reports that name no {what}, but these do")
            if lacking and len(names) not in (1, len(lacking)):
                section, table = lacking[0]
                missing = [each for each in self._given if _lacks(section, table, each)]
                mend = f"Pass --{' and --'.join(missing)}"
                if len(lacking) > 1:
                    mend += f", once for all {len(lacking)} sections or once for each, in order"
                table.source.refuse(f"names no {' or '.join(missing)}. {mend}")
            if lacking and all(len(given) < 2 for given in self._given.values()):
                _check_one_section_each(lacking)
            for index, (section, _) in enumerate(lacking):
                setattr(section, what, names[index % len(names)])

    def pair(self, row: Row) -> tuple[str, str]:
        """The satellite and station that a row names. One without a column is left empty."""
        if not _has_objects(row.table):
            return _name(row, SATELLITE), _name(row, STATION)
        try:
            return self.orient((_end(row, _FROM, _FROM_PARENT), _end(row, _TO, _TO_PARENT)))
        except ValueError as error:
            raise BadCellError(_TO, str(error)) from None

    def _is_satellite(self, end: Object) -> bool | None:
        if end.is_satellite is not None:
            return end.is_satellite
        self._has_oriented = True
        if self._satellites.meanings(end.name):
            return True
        return False if self._stations.meanings(end.name) else None


def _has_objects(table: Table) -> bool:
    return _FROM.name in table.positions and _TO.name in table.positions


def _name(row: Row, column: Column) -> str:
    return row.name(column, from_text_cell) if column.name in row.table.positions else ""


def _end(row: Row, own: Column, parent: Column) -> Object:
    name = row.name(own)
    return parse_object(str(row.cell(parent))) or parse_object(name) or Object(name, None)


def _lacks(section: Section, table: Table, what: str) -> bool:
    return not (what in table.positions or _has_objects(table) or getattr(section, what))


def _check_one_section_each(lacking: list[tuple[Section, Table]]) -> None:
    """A report has one section for each pair, so the same names for two would merge satellites."""
    seen = set()
    for section, table in lacking:
        key = (table.source, section.satellite, section.station)
        if key in seen:
            count = sum(other.source is table.source for _, other in lacking)
            table.source.refuse(
                f"has {count} sections, each for another satellite or station, and does not name "
                "them. Give --satellite or --station once for each section, in their order"
            )
        seen.add(key)
