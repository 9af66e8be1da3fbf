"""The commands that run the service."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from clearing.errors import ClearingError, InputError

if TYPE_CHECKING:
    from stargs.service.settings import Settings

RedisFlag = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The Redis to use. [env: STARGS_REDIS_URL, REDIS_URL]"),
]
WorkersFlag = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run N worker processes. [default: one for each core]"),
]
HostFlag = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Listen here; beyond loopback, set STARGS_API_TOKEN. [default: 127.0.0.1]",
    ),
]
PortFlag = Annotated[
    int | None,
    typer.Option(min=0, max=65535, metavar="P", help="Listen on this port. [default: 8000]"),
]


def serve(
    port: PortFlag = None,
    host: HostFlag = None,
    workers: WorkersFlag = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Without --redis, keep data here. [default: stargs-data]"),
    ] = None,
    redis: RedisFlag = None,
) -> None:
    """Run the HTTP API and workers, and restart whatever dies."""
    from stargs.service.supervisor import supervise

    with _running(port=port, host=host, workers=workers, data=data, redis_url=redis) as settings:
        if data is not None and redis is None:
            # A flag outranks the environment, where REDIS_URL may be meant for another program.
            settings = settings.model_copy(update={"redis_url": None})
        supervise(settings)


def api(
    port: PortFlag = None,
    host: HostFlag = None,
    redis: RedisFlag = None,
    inherited: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run the HTTP API alone."""
    import socket

    from stargs.service.startup import await_redis, listen

    with (
        _running(port=port, host=host, redis_url=redis) as settings,
        listen(settings) if inherited is None else socket.socket(fileno=inherited) as listener,
    ):
        await_redis(settings.required_redis_url(), settings.redis_wait_seconds)
        from stargs.service.server import run_api

        run_api(settings, listener)


def worker(redis: RedisFlag = None, workers: WorkersFlag = None) -> None:
    """Run workers alone: they select, price and settle."""
    from stargs.service.startup import await_redis

    with _running(redis_url=redis, workers=workers) as settings:
        await_redis(settings.required_redis_url(), settings.redis_wait_seconds)
        from workers.worker import run_worker

        run_worker(settings.worker_policy(), partial(_prepare_worker, settings.log_level))


def _prepare_worker(log_level: str) -> None:
    from clearing.engine.loading import load_every_model
    from stargs.service.logs import configure_logs

    configure_logs(log_level)
    load_every_model()


@contextmanager
def _running(**flags: object) -> Iterator["Settings"]:
    """Unless a person is watching, even the last word on standard error is a line of the log."""
    from stargs.service.logs import configure_logs
    from stargs.service.settings import load_settings

    configure_logs("warning")
    try:
        settings = load_settings(**flags)
        configure_logs(settings.log_level)
        yield settings
    except (InputError, ClearingError, OSError) as error:
        if sys.stderr.isatty():
            raise
        logging.getLogger("stargs").error("error: %s", error)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


COMMANDS: tuple[Callable[..., None], ...] = (serve, api, worker)
