"""A table's row of titles: where each column is, or why that cannot be told."""

import re
from collections.abc import Sequence

from clearing.errors import Hint, HintedError, quoted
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
from stargs.inputs.values.units import DURATIONS, OTHER_CLOCKS, UNITS, ZONE, rivals_of, seconds_in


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
            source.add_error(line.place, error)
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

    def seconds_in_unit(self, column: Column) -> int | None:
        """Of a column of durations, if its title or the row of units gives the unit."""
        title = self.meant[self.positions[column.name]]
        joined = re.fullmatch(
            f"(?:(?:{'|'.join(column.titles)})(?:in)?)??(?P<unit>{DURATIONS})", title_key(title)
        )
        last = title_key(_words(self.caption(column))[-1])
        return seconds_in(last) or (joined and seconds_in(joined["unit"]))

    def cell(self, line: Line, column: Column) -> Cell:
        position = self.positions.get(column.name)
        return "" if position is None else line.cell(position)

    def texts(self, lines: list[Line], column: Column) -> list[str]:
        if (at := self.positions.get(column.name)) is None:
            return []
        cells = (line.cells[at] for line in lines if at < len(line.cells))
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
            hint = Hint("rename one", f"choose with --column TITLE={column.name}")
            raise HintedError(f"the columns {both} could each be {column.name}", hint)
        if found:
            positions[column.name] = found[0]
            if meant[found[0]] != written[found[0]]:
                _check_unit(written[found[0]], column)
    needless = {column.alternative for column in columns if column.name in positions}
    absent = [column for column in columns if column.name not in {*positions, *needless}]
    for column in absent:
        for position in set(in_other_unit(meant, column)) - set(positions.values()):
            _check_unit(title := written[position], column)
            raise HintedError(
                f"the title {quoted(title)} does not {_wanted(column)}",
                Hint(
                    f'convert the column if need be, and only then call it "{column.name}"',
                    f"pass --column {quoted(f'{title}={column.name}', 100)}",
                ),
            )
    if missing := [c for c in absent if c.required and c.alternative not in positions]:
        for position in sorted(set(range(len(meant))) - set(positions.values())):
            if rival_in(meant[position], missing[0]):
                _check_unit(written[position], missing[0])
        names = [name for c in missing for name in (c.name, c.alternative) if name]
        meaning = f", which is {missing[0].meaning}" * bool(missing[0].meaning)
        raise HintedError(
            f"no column {' or '.join(map(quoted, names))} among "
            f"{listed([*filter(None, written)], 20)}",
            Hint(
                f'add it or, if it has another title, call it "{names[0]}"{meaning}',
                f"pass --column TITLE={names[0]}",
            ),
        )
    return positions


def _wanted(column: Column) -> str:
    return "give dates in UTC" if column.kind == "time" else "name the expected unit"


def _check_unit(title: str, column: Column) -> None:
    """Numbers are not converted, so not even `--column` may read one in another unit."""
    if unit := _foreign_unit(title, column):
        raise HintedError(
            f"the title {quoted(title)} does not {_wanted(column)}, but {quoted(unit)}",
            Hint(
                f'convert the column and call it "{column.name}"',
                f"say what else it is with --column TITLE=NAME or TITLE={IGNORE}",
            ),
        )


def _words(title: str) -> list[str]:
    return re.split(r"[\s_(\[,.]|(?<=[a-z]{3})(?=[A-Z])", title.rstrip(")]. "))


def _foreign_unit(title: str, column: Column) -> str | None:
    """The unit or the zone that a title names, if the column does not take it."""
    if rival := rival_in(title, column):
        return rival
    if re.fullmatch(column.unit, "pergb") and re.search("(?i)total", title):
        return "total"
    units = {"name": "", "time": OTHER_CLOCKS, "number": f"{UNITS}|{other_units(column)}"}
    *others, last = _words(title)
    # Of Mb/s the whole counts, and of USD/MB its end.
    for unit in (last, last.rpartition("/")[2]):
        if re.fullmatch(column.unit, key := title_key(unit)):
            return None
        if key and re.fullmatch(units[column.kind], key):
            return unit
    if column.kind == "time":
        zones = [word for word in others if re.fullmatch(OTHER_CLOCKS, title_key(word))]
        return zone[0] if (zone := ZONE.search(title)) else next(iter(zones), None)
    is_per = "/" in last or title_key("".join(others[-1:])) == "per"
    return last if column.kind == "number" and is_per else None


def rival_in(text: str, column: Column) -> str | None:
    """A word anywhere in a text that is another unit for what a column holds."""
    for word in (part for whole in _words(text) for part in (whole, *whole.split("/"))):
        key = title_key(word)
        # These count also where they are joined to the word before, as in speedkbps.
        if joined := re.search("([kg]bps|baud|[km]sps|[km]hz|(kilo|mega|tera)bytes)$", key):
            key = joined[0]
        if key and re.fullmatch(rivals_of(column.unit), key) and not re.fullmatch(column.unit, key):
            return word
    return None
