"""`stargs clear`."""

import os
import signal
import sys
from typing import Annotated

import typer

from clearing.rules import PriceRule, Search
from stargs.cli.options import MarketFile, Output, PlacementFlag
from stargs.cli.output import check_output, emit_document


def clear(
    market_file: MarketFile,
    output: Output = None,
    search: Annotated[
        Search,
        typer.Option(envvar="STARGS_SEARCH", help="How prices are found; the result is the same."),
    ] = "replay",
    price_rule: Annotated[
        PriceRule,
        typer.Option(
            envvar="STARGS_PRICE_RULE", help="published follows the paper, and is not truthful."
        ),
    ] = "critical",
    placement: PlacementFlag = "best-fit",
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Price on N threads. [default: one for each core]"),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Price on a temporary local cluster of N workers."),
    ] = None,
    redis: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Price on the running cluster here. [env: STARGS_REDIS_URL]"
        ),
    ] = None,
) -> None:
    """Select a market's winners and price them."""
    from clearing.documents import read_market
    from stargs import auction
    from stargs.cli.progress import PhaseBar
    from stargs.cli.summary import print_summary

    if jobs is None and workers is None and redis is None:
        redis = os.environ.get("STARGS_REDIS_URL") or None
    if workers or redis:
        # Unwind as on Ctrl-C, so that the cluster is rid of this clearing before we are gone.
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    check_output(output, market_file)
    with PhaseBar() as progress:
        progress("read", 0, 0)
        market = read_market(market_file)
        settlement = auction.clear(
            market,
            search=search,
            price_rule=price_rule,
            placement=placement,
            jobs=jobs,
            workers=workers,
            redis=redis,
            progress=progress,
        )
    if output is not None:
        emit_document(settlement, output)
    if output != "-":
        print_summary(market, settlement, progress.seconds)
