"""Where a command's data goes: to a file, atomically, or to standard output."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from clearing.documents.files import check_writable, write_atomically
from clearing.errors import InputError, printable

if TYPE_CHECKING:
    from clearing.contracts.market import Market
    from clearing.contracts.settlement import Settlement


DOCUMENT = (".json", ".msgpack", ".gz")

# Names that promise a format. Any other name, such as result.out, may hold anything.
_FORMATS = {
    *DOCUMENT,
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers", ".parquet", ".sqlite"),
    *(".html", ".htm", ".xml", ".ics", ".yaml", ".yml", ".toml", ".zip", ".bz2", ".xz", ".zst"),
    *(".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx", ".png", ".jpg", ".jpeg", ".svg"),
}


def check_output(output: str | None, *inputs: Path | None, writes: Sequence[str] = ()) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input.

    `writes` has the endings of the formats that the command writes; a name of another is refused.
    """
    if output is None or output == "-":
        return
    for source in inputs:
        if source and source.is_file() and Path(output).exists() and source.samefile(output):
            raise InputError(f"{printable(output)}: is also an input. Give -o another name")
    ending = Path(output).suffix.lower()
    if writes and ending in _FORMATS and ending not in writes:
        raise InputError(
            f"{printable(output)}: this command does not write {ending} files. "
            f"End the name in {' or '.join(writes)}"
        )
    check_writable(output)


def emit(data: bytes, output: str | None, what: str = "the result") -> None:
    if output is None or output == "-":
        # With PYTHONUNBUFFERED, a write may take only a part, and the next one reports why.
        unwritten = memoryview(data)
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]
        sys.stdout.buffer.flush()
    else:
        write_atomically(output, data)
        say_written(what, output)


def emit_document(document: "Market | Settlement", output: str | None) -> None:
    from clearing.documents.writing import to_json, write

    if output is None or output == "-":
        emit(to_json(document), output)
    else:
        write(document, output)
        say_written("the market" if "market" in document.format else "the settlement", output)


def say_written(what: str, output: str) -> None:
    """On standard error, because standard output may be the file itself."""
    print(f"Wrote {what} to {printable(output)}", file=sys.stderr)
