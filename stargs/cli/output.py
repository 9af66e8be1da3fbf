"""Where a command's data goes: to a file, atomically, or to standard output."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from clearing.documents.files import check_writable, write_atomically
from clearing.errors import InputError, printable

if TYPE_CHECKING:
    from clearing.contracts.market import Market
    from clearing.contracts.settlement import Settlement


def check_output(output: str | None, *inputs: Path | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if output is None or output == "-":
        return
    check_writable(output)
    for source in inputs:
        if source and source.is_file() and Path(output).exists() and source.samefile(output):
            raise InputError(f"{printable(output)}: is also an input. Give -o another name")


def emit(data: bytes, output: str | None) -> None:
    if output is None or output == "-":
        # With PYTHONUNBUFFERED, a write may take only a part, and the next one reports why.
        unwritten = memoryview(data)
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]
        sys.stdout.buffer.flush()
    else:
        write_atomically(output, data)


def emit_document(document: "Market | Settlement", output: str | None) -> None:
    from clearing.documents.reading import to_json, write

    if output is None or output == "-":
        emit(to_json(document), output)
    else:
        write(document, output)
