"""Where a command's rows go, as CSV or as JSON."""

import sys
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal

import typer

from clearing.errors import printable
from stargs.cli.display.output import check_output, emit

TABLE = (".csv", ".json")

TableFormat = Literal["csv", "json"]
FormatFlag = Annotated[
    TableFormat | None,
    typer.Option("--format", help="[default: json if FILE ends in .json, else csv]"),
]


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
        # CSV has no escapes of its own, and an id must not steer the terminal.
        data = "\n".join(map(printable, data.decode().split("\r\n"))).encode()
    emit(data, output, what)


def is_terminal(output: str | None) -> bool:
    return output in (None, "-") and sys.stdout.isatty()
