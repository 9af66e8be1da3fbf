"""A report's second names for its satellites and stations: an id beside a name, or the reverse."""

import re
from collections import defaultdict

from clearing.errors import quoted
from stargs.inputs.tables.columns import STATION, Column
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.tables.titles import title_key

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
            mend = f"Pass --column {quoted(f'{title}={column.name}', 100)} to keep them apart"
            if column.name != STATION.name:
                raise BadCellError(column, f"{clash}, but {quoted(other)} here. {mend}")
            row.table.source.warn(f"{clash}, and others later, which count as one station. {mend}")
