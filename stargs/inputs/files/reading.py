"""The user's answers to what files leave open. One set of them covers all of a command's files."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from clearing.errors import InputError, quoted
from stargs.inputs.values.dates import First
from stargs.inputs.values.messages import Warn, listed

IGNORE = "ignore"


class Meaning(NamedTuple):
    """`--column TITLE=NAME`: the column that a title stands for, or `IGNORE`."""

    title: str
    name: str


def parse_meanings(answers: Iterable[str]) -> list[Meaning]:
    meanings = []
    for answer in answers:
        title, _, name = (part.strip() for part in answer.rpartition("="))
        if not (title and name):
            raise InputError(f"--column: write TITLE=NAME or TITLE={IGNORE}, not {quoted(answer)}")
        meanings.append(Meaning(title, IGNORE if name.lower() == IGNORE else name))
    return meanings


@dataclass
class Reading:
    """None means that the file must show it. `near` is the start of the horizon, if one is set."""

    encoding: str | None = None
    date_order: First | None = None
    decimal_comma: bool | None = None
    sheet: str | None = None
    meanings: list[Meaning] = field(default_factory=list)
    near: datetime | None = None
    warn: Warn = warnings.warn
    # Only when all the files are read is it known what none of the readers took.
    used_meanings: set[Meaning] = field(default_factory=set)
    unread_sheets: dict[str, list[str]] = field(default_factory=dict)

    def warn_of_leftovers(self) -> None:
        for workbook, sheets in self.unread_sheets.items():
            if unread := [sheet for sheet in sheets if not self._ignores(sheet)]:
                self.warn(f"{workbook}: sheets not read: {listed(unread)}")
        for meaning in self.meanings:
            if meaning not in self.used_meanings:
                wanted = "" if meaning.name == IGNORE else f" that takes {quoted(meaning.name)}"
                self.warn(
                    f"--column {quoted('='.join(meaning))} is not used: no table{wanted} has "
                    "that title"
                )

    def _ignores(self, sheet: str) -> bool:
        self.used_meanings.add(Meaning(sheet, IGNORE))
        return Meaning(sheet, IGNORE) in self.meanings
