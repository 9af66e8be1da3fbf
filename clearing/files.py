"""Reading a bounded file, and replacing one so that a failure loses nothing."""

import os
import secrets
import shutil
from pathlib import Path

from clearing.errors import InputError, LimitError, printable


def read_bytes(path: str | os.PathLike[str], most_bytes: int) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{_name(path)}: cannot be read ({error.strerror})") from None
    if len(data) > most_bytes:
        raise LimitError(f"{_name(path)}: larger than the limit of {most_bytes // 2**20} MiB")
    return data


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Afterwards the file holds all of `data`, or is as it was."""
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"{_name(path)}: cannot be written ({error.strerror})") from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Find out before the long work, not after it, that the result has nowhere to go."""
    folder = Path(path).resolve().parent
    if Path(path).is_dir():
        cause = "it is a folder"
    elif not folder.is_dir():
        cause = "its folder does not exist"
    elif not (_is_stream(Path(path)) or os.access(folder, os.W_OK)):
        cause = "its folder is read-only"
    else:
        return
    raise InputError(f"{_name(path)}: cannot be written ({cause})")


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/null, must be written to and never replaced."""
    return path.exists() and not path.is_file()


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
    return printable(os.fspath(path))
