"""Arguments and flags that several commands share."""

import os
import signal
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from clearing.contracts.rules import Placement, PriceRule

MarketFile = Annotated[
    Path, typer.Argument(metavar="MARKET", help="A market: JSON, gzipped JSON or msgpack.")
]
SettlementFile = Annotated[
    Path, typer.Argument(metavar="SETTLEMENT", help="A settlement of that market, or a plan.")
]
Output = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here; - is standard output."),
]
PlacementFlag = Annotated[
    Placement | None,
    typer.Option(
        envvar="STARGS_PLACEMENT",
        help="How a winner is placed. [default: follows the market and the price rule]",
    ),
]
PriceRuleFlag = Annotated[
    PriceRule,
    typer.Option(
        envvar="STARGS_PRICE_RULE",
        help="customer prices a whole fleet, and critical each task. published is the paper's.",
    ),
]
EffortFlag = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How long to search for a plan on antennas, under the customer rule; 0 is greedy. "
        "[default: follows the market's size]",
    ),
]

JobsFlag = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Price on N threads. [default: one for each core]"),
]
WorkersFlag = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Price on a temporary local cluster of N workers."),
]
RedisFlag = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Price on the running cluster here. [env: STARGS_REDIS_URL]"),
]


def redis_url(jobs: int | None, workers: int | None, redis: str | None) -> str | None:
    """The environment names a cluster only where no flag chose a place."""
    if jobs is None and workers is None and redis is None:
        return os.environ.get("STARGS_REDIS_URL") or None
    return redis


def cluster_ahead(workers: int | None) -> AbstractContextManager[None]:
    """Workers take a second to start, which they can do while the market is being read."""
    if workers is None:
        return nullcontext()
    from stargs.cluster.processes import started_early

    return started_early(workers)


def unwind_on_sigterm() -> None:
    """End as on Ctrl-C, so that a cluster is rid of the clearing before we are gone."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
