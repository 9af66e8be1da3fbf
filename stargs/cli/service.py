"""The commands that run the service."""

from collections.abc import Callable
from typing import Annotated

import typer

RedisFlag = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The Redis to use. [env: STARGS_REDIS_URL, REDIS_URL]"),
]
WorkersFlag = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run N worker processes. [default: one for each core]"),
]


def worker(redis: RedisFlag = None, workers: WorkersFlag = None) -> None:
    """Select, price and settle the clearings in a Redis."""
    from stargs.service.logs import configure_logs
    from stargs.service.settings import load_settings
    from stargs.service.startup import await_redis

    settings = load_settings(redis_url=redis, workers=workers)
    configure_logs(settings.log_level)
    await_redis(settings.required_redis_url())
    from workers.worker import run_worker

    raise typer.Exit(run_worker(settings.worker_policy()))


COMMANDS: tuple[Callable[..., None], ...] = (worker,)
