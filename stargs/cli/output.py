"""Where a command's data goes: to a file, atomically, or to standard output."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from clearing.documents.files import check_writable, write_atomically
from clearing.errors import InputError, printable

if TYPE_CHECKING:
    from clearing.contracts.market import Market
    from clearing.contracts.plan import Plan
    from clearing.contracts.settlement import Settlement


DOCUMENT = (".json", ".msgpack", ".gz")

# Names that promise a format. Any other name, such as result.out, may hold anything.
_FORMATS = {
    *DOCUMENT,
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers", ".parquet", ".sqlite"),
    *(".html", ".htm", ".xml", ".ics", ".yaml", ".yml", ".toml", ".zip", ".bz2", ".xz", ".zst"),
    *(".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx", ".png", ".jpg", ".jpeg", ".svg"),
}

TABLE = (".csv", ".json")

TableFormat = Literal["csv", "json"]
FormatFlag = Annotated[
    TableFormat | None,
    typer.Option("--format", help="[default: json if FILE ends in .json, else csv]"),
]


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


def emit_document(document: "Market | Settlement | Plan", output: str | None) -> None:
    from clearing.documents.writing import to_json, write

    if output is None or output == "-":
        emit(to_json(document), output)
    else:
        write(document, output)
        say_written(f"the {document.format.removeprefix('stargs.').partition('/')[0]}", output)


def say_written(what: str, output: str) -> None:
    """On standard error, because standard output may be the file itself."""
    print(f"Wrote {what} to {printable(output)}", file=sys.stderr)


def emit_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    table_format: TableFormat | None,
    output: str | None,
    what: str = "the table",
) -> None:
    from stargs.exporting.text import to_csv, to_json

    check_output(output, writes=TABLE)
    if table_format is None:
        table_format = "json" if output and output.lower().endswith(".json") else "csv"
    if table_format == "json":
        emit(to_json(columns, rows), output, what)
    else:
        emit_csv(to_csv(columns, rows), output, what)


def emit_csv(data: bytes, output: str | None, what: str) -> None:
    if is_terminal(output):
        from stargs.exporting.text import legible

        # CSV has no escapes of its own, and an id must not steer the terminal.
        data = "\n".join(map(legible, data.decode("utf-8-sig").split("\r\n"))).encode()
    emit(data, output, what)


def is_terminal(output: str | None) -> bool:
    return output in (None, "-") and sys.stdout.isatty()
