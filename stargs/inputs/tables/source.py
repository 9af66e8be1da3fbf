"""One input file, how to read what it leaves open, and the faults found in it."""

import os
import warnings
from functools import cached_property
from typing import NamedTuple, NoReturn

from clearing.documents.files import read_bytes
from clearing.errors import InputError, LimitError, printable, quoted
from stargs.inputs.orbits.records import Warn
from stargs.inputs.tables.encodings import decode_text

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 2**20
MAX_FAULTS_SHOWN = 20


class Reading(NamedTuple):
    """The user's answers to what a file may leave open. None means that the file must show it."""

    encoding: str | None = None
    day_first: bool | None = None
    decimal_comma: bool | None = None
    sheet: str | None = None
    warn: Warn = warnings.warn


class Source:
    """A file's content. It is read only once, so it may be a pipe."""

    def __init__(self, path: FilePath, reading: Reading, most_bytes: int = MAX_FILE_BYTES) -> None:
        self.name = printable(os.fspath(path))
        self.reading = reading
        self.data = read_bytes(path, most_bytes)
        self._faults: list[str] = []

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @cached_property
    def text(self) -> str:
        """The text, with plain line ends. A workbook has none."""
        if self.is_workbook:
            return ""
        if len(self.data) > MAX_FILE_BYTES:
            raise LimitError(f"{self.name}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        try:
            text = decode_text(self.data, self.reading.encoding, self.warn)
        except ValueError as error:
            self.refuse(str(error))
        # Files that were joined end to end have byte-order marks in the middle.
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if not text.strip():
            self.refuse("is empty")
        return text

    def opens_with(self, *marks: str) -> bool:
        return self.text.lstrip().startswith(marks)

    def opening(self) -> str:
        """A sentence with the first line, to show what a file of the wrong kind is."""
        line = self.text.lstrip()[:200].partition("\n")[0]
        return f" It begins {quoted(line, 100)}" if line else ""

    def warn(self, message: str) -> None:
        self.reading.warn(f"{self.name}: {message}")

    def refuse(self, cause: str) -> NoReturn:
        raise InputError("\n".join([*self._faults, f"{self.name}: {cause}"])) from None

    def add_fault(self, place: str, cause: str) -> None:
        """Note a fault and go on, so that the user can mend many at once."""
        if len(self._faults) == MAX_FAULTS_SHOWN:
            self.refuse(f"has more faults; these are the first {MAX_FAULTS_SHOWN}")
        self._faults.append(f"{self.name} {place}: {cause}")

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError("\n".join(self._faults))
