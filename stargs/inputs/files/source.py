"""One input file: the user's answers on how to read it, and the faults and doubts found in it."""

import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, NoReturn

from clearing.documents.files import read_bytes
from clearing.errors import (
    NO_HINT,
    Hint,
    HintedError,
    InputError,
    LimitError,
    Problem,
    printable,
    quoted,
)
from stargs.inputs.files.encodings import decode_text
from stargs.inputs.values.instants import First
from stargs.inputs.values.names import Warn, counted, listed

IGNORE = "ignore"
_WITHOUT_FLAGS = {
    "--contacts": "the contact report",
    "--radios": "the table of radios",
    "--stations": "the list of stations",
}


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
    """The answers to what files leave open. One set of them covers all of a command's files.

    None means that the file must show it. `near` is the start of the horizon, if one is set.
    """

    encoding: str | None = None
    date_order: First | None = None
    decimal_comma: bool | None = None
    sheet: str | None = None
    meanings: list[Meaning] = field(default_factory=list)
    near: datetime | None = None
    warn: Warn = warnings.warn
    has_flags: bool = True  # whoever sends files to the service has none
    # Only when all the files are read is it known what none of the readers took.
    used_meanings: set[Meaning] = field(default_factory=set)
    unread_sheets: dict[str, list[str]] = field(default_factory=dict)

    def flag(self, flag: str) -> str:
        """What a message calls the thing that a flag gives."""
        return flag if self.has_flags else _WITHOUT_FLAGS.get(flag, flag[2:].replace("-", " "))

    def advised(self, cause: str, hint: Hint) -> str:
        return self.usable(hint).after(cause)

    def usable(self, hint: Hint) -> Hint:
        return hint if self.has_flags else hint.without_flags()

    def warn_of_leftovers(self) -> None:
        for workbook, sheets in self.unread_sheets.items():
            if unread := [sheet for sheet in sheets if not self.ignores(sheet)]:
                self.warn(f"{workbook}: sheets not read: {listed(unread)}")
        for meaning in self.meanings:
            if meaning not in self.used_meanings:
                wanted = "" if meaning.name == IGNORE else f" that takes {quoted(meaning.name)}"
                self.warn(
                    f"--column {quoted('='.join(meaning))} is not used: no table{wanted} has "
                    "that title"
                )

    def ignores(self, title: str) -> bool:
        """Whether `--column` says to leave a sheet, or a field around a list, alone."""
        self.used_meanings.add(Meaning(title, IGNORE))
        return Meaning(title, IGNORE) in self.meanings


_MOST_TITLES = 30


class Unread:
    """What a file holds that was not read, and what it lacks that got a default.

    No list of synonyms is complete, so a column that is not read may be the very one whose default
    was used. Naming both in one line lets the user see that at a glance.
    """

    def __init__(self) -> None:
        self.rows = 0
        # The fields around a list of objects. They are no columns, but may speak of them all.
        self.outer: dict[str, str] = {}
        self._titles: dict[str, None] = {}
        self._idle: dict[str, dict[str, None]] = defaultdict(dict)
        self._absent: dict[str, None] = {}
        self._defaults: Counter[str] = Counter()

    def add_titles(self, titles: Iterable[str], absent_columns: Iterable[str] = ()) -> None:
        self._titles.update(dict.fromkeys(titles))
        self._absent.update(dict.fromkeys(absent_columns))

    def add_idle(self, title: str, reason: str) -> None:
        """A title that is understood, but does not apply."""
        self._idle[reason][title] = None

    def add_default(self, column: str, value: object) -> None:
        self._defaults[f"{column} = {value}"] += 1

    def notice(self, with_advice: bool) -> str:
        sentences = [f"not read {reason}: {listed(own)}" for reason, own in self._idle.items()]
        if titles := {**self.outer, **self._titles}:
            sentences.append(f"not read: {listed(titles, _MOST_TITLES)}")
        if self._defaults:
            defaults = (
                default + f" in {counted(rows, 'row')}" * (rows < self.rows)
                for default, rows in self._defaults.items()
            )
            sentences.append(f"defaults used: {', '.join(defaults)}")
        if titles and with_advice:
            names = ", ".join(self._absent) * bool(self._titles)
            choice = f"NAME, where NAME is {names} or " * bool(names)
            sentences.append(f"to settle this, pass --column TITLE={choice}{IGNORE}")
        return "; ".join(sentences)


MAX_FILE_BYTES = 256 * 2**20
MAX_UPLOAD_BYTES = 16 * 2**20
MAX_FAULTS_SHOWN = 20
# A line that people put around JSON: a comment, or the fence of a block of code.
JSON_REMARK = "(?://|```).*"


class Upload(NamedTuple):
    """A file that came over the network, and so has tighter limits."""

    name: str
    data: bytes


File = str | os.PathLike[str] | Upload


class Source:
    """A file's content. It is read only once, so it may be a pipe."""

    def __init__(self, file: File, reading: Reading, most_bytes: int = MAX_FILE_BYTES) -> None:
        self.reading, self.unread = reading, Unread()
        self.is_upload = isinstance(file, Upload)
        self._faults: list[str] = []
        self._problems: list[Problem] = []
        self._warned: set[str] = set()
        if isinstance(file, Upload):
            self.name, self.data = printable(file.name), file.data
            self._check_size(MAX_UPLOAD_BYTES)
        else:
            self.name, self.data = printable(os.fspath(file)), read_bytes(file, most_bytes)

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @cached_property
    def is_json(self) -> bool:
        return bool(re.match(rf'(\s*+{JSON_REMARK})*+\s*(\{{|\[\s*([\[\]{{"]|null))', self.text))

    @cached_property
    def text(self) -> str:
        """The text, with plain line ends. A workbook has none."""
        if self.is_workbook:
            return ""
        self._check_size(MAX_FILE_BYTES)
        try:
            text = decode_text(self.data, self.reading.encoding, self.warn)
        except ValueError as error:
            cause, hint = cause_and_hint(error)
            self.refuse(cause, hint=hint)
        # Files that were joined end to end have byte-order marks in the middle.
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if not text.strip():
            self.refuse("is empty")
        return text

    def opening(self) -> str:
        """A sentence to follow a cause, to show what a file of the wrong kind is."""
        line = self.text.lstrip()[:200].partition("\n")[0]
        return f". It begins {quoted(line, 100)}" if line else ""

    def warn(self, doubt: str, hint: Hint = NO_HINT) -> None:
        if doubt not in self._warned:
            self._warned.add(doubt)
            self.reading.warn(f"{self.name}: {self.reading.advised(doubt, hint)}")

    def refuse(
        self, cause: str, kind: type[InputError] = InputError, *, hint: Hint = NO_HINT
    ) -> NoReturn:
        problem = Problem((), cause, self.reading.usable(hint))
        message = "\n".join([*self._faults, f"{self.name}: {problem.detail}"])
        raise kind(message, [*self._problems, problem]) from None

    def add_fault(
        self, place: str, cause: str, title: str = "", column: str = "", *, hint: Hint = NO_HINT
    ) -> None:
        """Note a fault and go on, so that the user can mend many at once.

        A fault in one cell has the `title` that the file gives its column, and the `column`'s name.
        """
        if len(self._faults) == MAX_FAULTS_SHOWN:
            self.refuse(f"has more faults; these are the first {MAX_FAULTS_SHOWN}")
        row = ("rows", row_number(place))
        location = (*row, column or title) if title else row
        self._problems.append(problem := Problem(location, cause, self.reading.usable(hint)))
        cell = f", column {quoted(title)}" if title else ""
        self._faults.append(f"{self.name} {place}{cell}: {problem.detail}")

    def add_error(self, place: str, error: ValueError) -> None:
        cause, hint = cause_and_hint(error)
        self.add_fault(place, cause, hint=hint)

    def add_outer(self, fields: Mapping[str, object]) -> None:
        kept = {
            path: str(value) for path, value in fields.items() if not self.reading.ignores(path)
        }
        self.unread.outer.update(kept)

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError("\n".join(self._faults), self._problems)

    def finish(self) -> None:
        """Raise the faults, or else say what was not read."""
        self.raise_faults()
        if notice := self.unread.notice(with_advice=self.reading.has_flags):
            self.warn(notice)

    def _check_size(self, most_bytes: int) -> None:
        if len(self.data) > most_bytes:
            self.refuse(f"larger than the limit of {most_bytes >> 20} MiB", LimitError)


def cause_and_hint(error: ValueError) -> tuple[str, Hint]:
    return (error.cause, error.hint) if isinstance(error, HintedError) else (str(error), NO_HINT)


def row_number(place: str) -> int:
    """Every place ends in the number of its row, line or object."""
    return int(place.rpartition(" ")[2])
