"""The file in which a bidder's commands keep a round's receipts, one to a line."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from clearing.documents.files import read_bytes
from clearing.errors import InputError, printable

ReceiptsFile = Annotated[
    Path | None,
    typer.Option("--receipts", metavar="FILE", help="[default: receipts-ROUND.txt]"),
]

_MAX_BYTES = 2**30


def receipts_path(given: Path | None, round_id: str) -> Path:
    return given or Path(f"receipts-{round_id}.txt")


@contextmanager
def keeping(path: Path) -> Iterator[Callable[[Iterable[str]], None]]:
    """Opens the file first, so that no change is made whose receipt could not be kept."""
    if path.is_file() and not all(line.count(".") == 2 for line in read_lines(path)):
        raise InputError(f"{printable(str(path))}: is not a file of receipts. Change --receipts")
    try:
        # Receipts show bids, so the file is for its owner alone.
        file = os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600), "w")
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be written ({error.strerror})") from None
    try:
        with file:
            yield lambda receipts: file.writelines(f"{receipt}\n" for receipt in receipts)
    finally:
        if path.is_file() and not path.stat().st_size:
            path.unlink()


def read_lines(path: Path) -> list[str]:
    return read_bytes(path, _MAX_BYTES).decode("utf-8-sig", errors="replace").split()
