"""Where a command's rows go, as CSV or as JSON."""

import sys
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal

import typer

from clearing.errors import InputError, printable
from stargs.cli.output import emit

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
) -> None:
    from clearing.results.tables import to_csv, to_json

    if table_format is None:
        table_format = "json" if output and output.lower().endswith(".json") else "csv"
    if table_format == "csv" and output in (None, "-") and sys.stdout.isatty():
        # CSV has no escapes of its own, and an id must not steer the terminal.
        rows = ([printable(c) if isinstance(c, str) else c for c in row] for row in rows)
    if output and output.lower().endswith((".xlsx", ".xls", ".ods")):
        raise InputError(f"{printable(output)}: only CSV is written for spreadsheets. Use .csv")
    emit((to_json if table_format == "json" else to_csv)(columns, rows), output)
