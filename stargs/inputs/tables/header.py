"""A table's row of titles, with the place of each column."""

from collections.abc import Sequence

from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.files.reading import IGNORE
from stargs.inputs.files.source import Source
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.locating import locate
from stargs.inputs.tables.titles import answers, matching, retitled, shown_title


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
