"""What these commands share: reaching the service, printing rows, and saving a round's files."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from clearing.errors import printable
from stargs.cli.output import check_output, emit
from stargs.exporting.formats import ENDINGS, format_for

if TYPE_CHECKING:
    from stargs.client import Client

Commands = dict[str, Callable[..., None]]

RoundId = Annotated[str, typer.Argument(metavar="ROUND", help="A round's id.")]
Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="The service. [env: STARGS_URL; default: http://127.0.0.1:8000]",
    ),
]
Token = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="TOKEN",
        help="Prefer the variable: others can see flags. [env: STARGS_TOKEN, STARGS_API_TOKEN]",
    ),
]
NoticeSeconds = Annotated[
    int | None, typer.Option(metavar="S", help="Plan nothing new sooner than this. [default: 900]")
]
RefundShare = Annotated[
    str | None,
    typer.Option(metavar="SHARE", help="What cancelling gives back, 0 to 1. [default: 0]"),
]
LatePriceFactor = Annotated[
    str | None, typer.Option(metavar="N", help="Take late bookings, at N times the reserve.")
]

_PATIENCE_SECONDS = 10


def connect(url: str | None, token: str | None) -> "Client":
    from stargs.client import Client
    from stargs.client.connection import DEFAULT_URL

    return Client(
        url or os.environ.get("STARGS_URL") or DEFAULT_URL,
        token or os.environ.get("STARGS_TOKEN") or os.environ.get("STARGS_API_TOKEN"),
        patience_seconds=_PATIENCE_SECONDS,
    )


def print_rows(titles: Sequence[str], rows: Iterable[Sequence[object]], if_none: str) -> None:
    lines = [list(titles), *([shown(value) for value in row] for row in rows)]
    if len(lines) == 1:
        print(if_none)
        return
    # A column that is empty throughout, such as the minutes of bids for data, is left out.
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for line in zip(*columns, strict=True):
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


def shown(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else printable(str(value))


PlanFile = Annotated[
    str | None,
    typer.Option("--plan", metavar="FILE", help="Save the contacts: csv, json, xlsx, ics or xml."),
]
BillFile = Annotated[
    str | None, typer.Option("--bill", metavar="FILE", help="Save what is owed: csv, json or xlsx.")
]


def check_files(*files: str | None) -> None:
    for file in filter(None, files):
        check_output(file, writes=ENDINGS)
        format_for(file, None)


def save_files(client: "Client", round_id: str, plan: str | None, bill: str | None) -> None:
    for file, fetch, what in ((plan, client.plan, "the plan"), (bill, client.bill, "the bill")):
        if file:
            emit(fetch(round_id, format_for(file, None), warn=warn), file, what)
