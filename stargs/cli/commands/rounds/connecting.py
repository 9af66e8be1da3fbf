"""Which service a command talks to, and as whom."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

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

_PATIENCE_SECONDS = 10


def connect(url: str | None, token: str | None) -> "Client":
    from stargs.client import Client
    from stargs.client.connection import DEFAULT_URL

    return Client(
        url or os.environ.get("STARGS_URL") or DEFAULT_URL,
        token or os.environ.get("STARGS_TOKEN") or os.environ.get("STARGS_API_TOKEN"),
        patience_seconds=_PATIENCE_SECONDS,
    )
