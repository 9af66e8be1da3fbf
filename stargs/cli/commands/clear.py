"""`stargs clear`."""

from typing import Annotated

import typer

from clearing.contracts.rules import Search
from stargs.cli.display.output import DOCUMENT, check_output, emit_document
from stargs.cli.flags.common import MarketFile, Output, PlacementFlag, PriceRuleFlag
from stargs.cli.flags.pricing import (
    JobsFlag,
    RedisFlag,
    WorkersFlag,
    cluster_ahead,
    redis_url,
    unwind_on_sigterm,
)


def clear(
    market_file: MarketFile,
    output: Output = None,
    search: Annotated[
        Search,
        typer.Option(envvar="STARGS_SEARCH", help="How prices are found; the result is the same."),
    ] = "replay",
    price_rule: PriceRuleFlag = "critical",
    placement: PlacementFlag = None,
    jobs: JobsFlag = None,
    workers: WorkersFlag = None,
    redis: RedisFlag = None,
) -> None:
    """Select a market's winners and price them."""
    from clearing.documents.reading import read_market
    from stargs import auction
    from stargs.cli.display.progress import PhaseBar
    from stargs.cli.display.summary import print_summary

    redis = redis_url(jobs, workers, redis)
    if workers or redis:
        unwind_on_sigterm()
    check_output(output, market_file, writes=DOCUMENT)
    with cluster_ahead(workers), PhaseBar() as progress:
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
