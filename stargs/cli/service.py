"""The commands that run the service."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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

    settings = _settings(port=port, host=host, workers=workers, data=data, redis_url=redis)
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

    settings = _settings(port=port, host=host, redis_url=redis)
    with listen(settings) if inherited is None else socket.socket(fileno=inherited) as listener:
        await_redis(settings.required_redis_url())
        from stargs.service.http.server import run_api

        run_api(settings, listener)


def worker(redis: RedisFlag = None, workers: WorkersFlag = None) -> None:
    """Run workers alone: they select, price and settle."""
    from stargs.service.startup import await_redis

    settings = _settings(redis_url=redis, workers=workers)
    await_redis(settings.required_redis_url())
    from workers.worker import run_worker

    raise typer.Exit(run_worker(settings.worker_policy()))


def _settings(**flags: object) -> "Settings":
    from stargs.service.logs import configure_logs
    from stargs.service.settings import load_settings

    settings = load_settings(**flags)
    configure_logs(settings.log_level)
    return settings


COMMANDS: tuple[Callable[..., None], ...] = (serve, api, worker)
