"""Whose passes a report lists, as far as its headings and its columns say."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from clearing.documents.files import from_text_cell
from clearing.errors import InputError, quoted
from stargs.inputs.files.cells import clean_name
from stargs.inputs.passes.second_names import SecondNames
from stargs.inputs.passes.stk_objects import Object, parse_object
from stargs.inputs.tables.columns import SATELLITE, SATELLITE_OR_ARN, STATION, Column
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.messages import Warn, listed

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
            raise ValueError(
                f"nothing says which of {both} is the satellite. Pass --satellite or --station"
            )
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
            raise BadCellError(_TO, str(error)) from None

    def warn_of_namesakes(self, warn: Warn) -> None:
        for name, classes in self._site_classes.items():
            if len(classes) > 1:
                warn(
                    f"--contacts: objects of the classes {listed(sorted(classes))} are all called "
                    f"{quoted(name)}, and count as one station"
                )

    def _name(self, row: Row, column: Column) -> str:
        if column not in row.table.header:
            return ""
        name = row.name(column, from_text_cell)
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
