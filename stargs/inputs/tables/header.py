"""A table's row of titles: where each column is, or why that cannot be told."""

import re
from collections.abc import Sequence

from clearing.errors import quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.files.source import IGNORE, Source
from stargs.inputs.tables.columns import (
    Column,
    answers,
    candidates,
    in_other_unit,
    is_date,
    matching,
    other_units,
    retitled,
    shown_title,
    title_key,
)
from stargs.inputs.values.names import listed
from stargs.inputs.values.units import OTHER_CLOCKS, UNITS


class Header:
    """`written` are the titles in the file, and `meant` the same after `--column`."""

    def __init__(self, source: Source, columns: Sequence[Column], line: Line) -> None:
        self.columns, self.line = columns, line
        self.units = Line(line.place, [])
        self.written = line.texts()
        self.meant = retitled(source, self.written, columns)
        self.ignored: set[int] = set()
        for position in range(len(self.written)) if source.reading.meanings else ():
            given = answers(source, shown_title(self.written, position), columns)
            source.reading.used_meanings.update(given)
            if IGNORE in given.values():
                self.ignored.add(position)
        try:
            self.positions = locate(self.written, self.meant, columns)
        except ValueError as error:
            source.add_fault(line.place, str(error))
            source.raise_faults()

    def __contains__(self, column: Column) -> bool:
        return column.name in self.positions

    def present(self, kind: str) -> list[Column]:
        return [column for column in self.columns if column.kind == kind and column in self]

    def title(self, column: Column) -> str:
        position = self.positions.get(column.name)
        return column.name if position is None else shown_title(self.written, position)

    def caption(self, column: Column) -> str:
        """The title, with what the row of units says."""
        return f"{self.title(column)} {self.cell(self.units, column)}".strip()

    def cell(self, line: Line, column: Column) -> Cell:
        position = self.positions.get(column.name)
        return "" if position is None else line.cell(position)

    def texts(self, lines: list[Line], column: Column) -> list[str]:
        cells = (self.cell(line, column) for line in lines)
        return [cell for cell in cells if isinstance(cell, str)]

    def second_names(self, column: Column) -> list[int]:
        """The positions of lesser titles for a column that is read: a name beside an id."""
        found = matching(self.meant, "|".join(column.titles)) if column in self else []
        return [position for position in found if position not in self.positions.values()]

    def others(self) -> dict[int, str]:
        """By position, the meant titles that are of no column."""
        taken = set(self.positions.values())
        return {at: title for at, title in enumerate(self.meant) if at not in taken}


def locate(written: list[str], meant: list[str], columns: Sequence[Column]) -> dict[str, int]:
    """Each column's position, by its name. Raises ValueError rather than guess."""
    positions = {}
    for column in columns:
        found = candidates(meant, column)
        if column.kind == "time":  # of "Start date" and "Start time", the date is the lesser part
            found = [position for position in found if not is_date(meant[position])] or found
        if len(found) > 1:
            both = " and ".join(quoted(written[position]) for position in found[:2])
            raise ValueError(
                f"the columns {both} could each be {column.name}. Rename one, or choose with "
                f"--column TITLE={column.name}"
            )
        if found:
            positions[column.name] = found[0]
            if meant[found[0]] != written[found[0]]:
                _check_unit(written[found[0]], column)
    for column in (column for column in columns if column.name not in positions):
        for position in set(in_other_unit(meant, column)) - set(positions.values()):
            _check_unit(written[position], column)
            raise ValueError(
                f"the title {quoted(written[position])} does not {_wanted(column)}. Convert the "
                f'column if need be, and only then call it "{column.name}" or pass '
                f"--column {quoted(f'{written[position]}={column.name}', 100)}"
            )
    if missing := [c for c in columns if c.required and c.name not in positions]:
        first = missing[0]
        raise ValueError(
            f"no column {' or '.join(quoted(c.name) for c in missing)} among "
            f"{listed([*filter(None, written)], 20)}. "
            f"If it has another title, pass --column TITLE={first.name}"
            + f", which is {first.meaning}"
            * bool(first.meaning)
        )
    return positions


def _wanted(column: Column) -> str:
    return "give dates in UTC" if column.kind == "time" else "name the expected unit"


def _check_unit(title: str, column: Column) -> None:
    """No number is ever converted, so not even `--column` may read one in another unit."""
    if unit := _foreign_unit(title, column):
        raise ValueError(
            f"the title {quoted(title)} does not {_wanted(column)}, but {quoted(unit)}. "
            f'Convert the column and call it "{column.name}", or say what else it is with '
            f"--column TITLE=NAME or TITLE={IGNORE}"
        )


def _foreign_unit(title: str, column: Column) -> str | None:
    """The unit that a title ends in, if the column does not take it."""
    units = {"name": "", "time": OTHER_CLOCKS, "number": f"{UNITS}|{other_units(column)}"}
    last = re.split(r"[\s_(\[,]", title.rstrip(")]. "))[-1]
    # Of Mb/s the whole counts, and of USD/MB its end.
    for unit in (last, last.rpartition("/")[2]):
        if re.fullmatch(column.unit, key := title_key(unit)):
            break
        if key and re.fullmatch(units[column.kind], key):
            return unit
    return None
