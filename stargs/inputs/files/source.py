"""One input file, and the faults and doubts found in it."""

import os
import re
from functools import cached_property
from typing import NamedTuple, NoReturn

from clearing.documents.files import read_bytes
from clearing.errors import InputError, LimitError, Problem, printable, quoted
from stargs.inputs.files.encodings import decode_text
from stargs.inputs.files.reading import Reading
from stargs.inputs.files.unread import Unread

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
            self.refuse(str(error))
        # Files that were joined end to end have byte-order marks in the middle.
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if not text.strip():
            self.refuse("is empty")
        return text

    def opening(self) -> str:
        """A sentence with the first line, to show what a file of the wrong kind is."""
        line = self.text.lstrip()[:200].partition("\n")[0]
        return f" It begins {quoted(line, 100)}" if line else ""

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.reading.warn(f"{self.name}: {message}")

    def refuse(self, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        message = "\n".join([*self._faults, f"{self.name}: {cause}"])
        raise kind(message, [*self._problems, Problem((), cause)]) from None

    def add_fault(self, place: str, cause: str, title: str = "", column: str = "") -> None:
        """Note a fault and go on, so that the user can mend many at once.

        A fault in one cell has the `title` that the file gives its column, and the `column`'s name.
        """
        if len(self._faults) == MAX_FAULTS_SHOWN:
            self.refuse(f"has more faults; these are the first {MAX_FAULTS_SHOWN}")
        cell = f", column {quoted(title)}" if title else ""
        self._faults.append(f"{self.name} {place}{cell}: {cause}")
        row = ("rows", row_number(place))
        self._problems.append(Problem((*row, column or title) if title else row, cause))

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError("\n".join(self._faults), self._problems)

    def finish(self) -> None:
        """Raise the faults, or else say what was not read."""
        self.raise_faults()
        if notice := self.unread.notice(with_advice=not self.is_upload):
            self.warn(notice)

    def _check_size(self, most_bytes: int) -> None:
        if len(self.data) > most_bytes:
            self.refuse(f"larger than the limit of {most_bytes >> 20} MiB", LimitError)


def row_number(place: str) -> int:
    """Every place ends in the number of its row, line or object."""
    return int(place.rpartition(" ")[2])
