"""Users' files: reading a bounded one, replacing one without loss, and keeping CSV cells text."""

import errno
import os
import re
import secrets
import shutil
import stat
from pathlib import Path

from clearing.errors import ClearingError, InputError, LimitError, printable

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)  # no fault of the input
_OPEN_FILES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")

# A spreadsheet that separates by semicolons or tabs does not see our quotes, so it also starts a
# cell after one of those or a line break.
_CELL_START = r"(?<![^;\t\r\n])"
# Apostrophes count as padding, so that a name which already has one reads back with it.
_FORMULA_AHEAD = r"""(?=(?:['"]|[^\S\t\r\n])*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20])"""

# Matches no text, only the places where a formula could start. JavaScript reads it alike.
FORMULA_START = re.compile(_CELL_START + _FORMULA_AHEAD)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA_AHEAD}")


def read_bytes(path: str | os.PathLike[str], most_bytes: int) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{_name(path)}: cannot be read ({error.strerror})") from None
    if len(data) > most_bytes:
        raise LimitError(f"{_name(path)}: larger than the limit of {most_bytes // 2**20} MiB")
    return data


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{_name(folder)}: cannot be a folder ({error.strerror})") from None


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Afterwards the file holds all of `data`, or is as it was."""
    check_writable(path)
    try:
        if _is_stream(path):
            with Path(path).open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        kind = ClearingError if error.errno in _DISK_FAULTS else InputError
        raise kind(f"{_name(path)}: cannot be written ({error.strerror})") from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Find out before the long work, not after it, that the result has nowhere to go."""
    try:
        cause = _obstacle(path)
    except OSError as error:
        cause = error.strerror
    if cause:
        raise InputError(f"{_name(path)}: cannot be written ({cause})")


def _obstacle(path: str | os.PathLike[str]) -> str | None:
    if not os.fspath(path):
        return "the name is empty"
    if os.fspath(path).endswith(os.sep) or Path(path).is_dir():
        return "it is a folder"
    if _is_stream(path):
        return None
    folder = Path(path).resolve().parent
    if not folder.is_dir():
        return "its folder does not exist"
    return None if os.access(folder, os.W_OK) else "its folder is read-only"


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device, such as /dev/null, must be written to and never replaced."""
    if os.fspath(path).startswith(_OPEN_FILES):
        return True  # it may stand for a log that the shell is appending to
    try:
        return not stat.S_ISREG(Path(path).stat().st_mode)
    except FileNotFoundError:
        return False


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".stargs-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _name(path: str | os.PathLike[str]) -> str:
    return printable(os.fspath(path)) or '""'


def as_text_cell(text: str) -> str:
    """The text, with an apostrophe wherever a spreadsheet could take the rest for a formula."""
    return FORMULA_START.sub("'", text)


def from_text_cell(cell: str) -> str:
    """The inverse of `as_text_cell`."""
    return _GUARD.sub("", cell)
