"""Where each column is in a row of titles, or why that cannot be told."""

import re
from collections.abc import Sequence

from clearing.errors import quoted
from stargs.inputs.files.reading import IGNORE
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.titles import candidates, in_other_unit, is_date, other_units, title_key
from stargs.inputs.values.messages import listed
from stargs.inputs.values.units import OTHER_CLOCKS, UNITS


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
