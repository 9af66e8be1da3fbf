"""`stargs clear` and `stargs verify`."""

import sys
from typing import Annotated

import typer

from clearing.contracts.rules import Search
from clearing.runtime import forks_allowed
from stargs.cli.flags import (
    EffortFlag,
    JobsFlag,
    MarketFile,
    Output,
    PlacementFlag,
    PriceRuleFlag,
    RedisFlag,
    SettlementFile,
    WorkersFlag,
    cluster_ahead,
    redis_url,
    unwind_on_sigterm,
)
from stargs.cli.output import DOCUMENT, check_output, emit_document

_MAX_FAULTS_SHOWN = 20


def clear(
    market_file: MarketFile,
    output: Output = None,
    search: Annotated[
        Search,
        typer.Option(envvar="STARGS_SEARCH", help="How prices are found; the result is the same."),
    ] = "replay",
    price_rule: PriceRuleFlag = "critical",
    placement: PlacementFlag = None,
    effort: EffortFlag = None,
    jobs: JobsFlag = None,
    workers: WorkersFlag = None,
    redis: RedisFlag = None,
) -> None:
    """Select a market's winners and price them."""
    from clearing.documents.reading import read_market
    from stargs import auction
    from stargs.cli.display import PhaseBar, print_summary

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
            effort=effort,
            jobs=jobs,
            workers=workers,
            redis=redis,
            progress=progress,
        )
    if output is not None:
        emit_document(settlement, output)
    if output != "-":
        print_summary(market, settlement, progress.seconds)


@forks_allowed()
def verify(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    prices: Annotated[
        bool, typer.Option("--prices", help="Also rerun selection to prove winners and prices.")
    ] = False,
    sample: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Prove N prices drawn at random; implies --prices."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Draw the same sample every time.")
    ] = None,
) -> None:
    """Audit a settlement or a live plan against its market."""
    from clearing.contracts.plan import Plan
    from clearing.documents.reading import read_market, read_result
    from stargs import auction
    from stargs.cli.display import PhaseBar

    with PhaseBar() as progress:
        progress("read", 0, 0)
        market, settlement = read_market(market_file), read_result(settlement_file)
        faults = auction.verify(
            market, settlement, prices=prices, sample=sample, seed=seed, progress=progress
        )
    what = "plan" if isinstance(settlement, Plan) else "settlement"
    if isinstance(settlement, Plan):
        if not faults:
            print(f"OK: revision {settlement.revision:,} follows from its settlement and events.")
        settlement = settlement.settlement
    if faults:
        print(f"The {what} is wrong. Faults found: {len(faults):,}", file=sys.stderr)
        for fault in faults[:_MAX_FAULTS_SHOWN]:
            print(f"  {fault}", file=sys.stderr)
        if len(faults) > _MAX_FAULTS_SHOWN:
            print(f"  and {len(faults) - _MAX_FAULTS_SHOWN:,} more", file=sys.stderr)
        raise typer.Exit(1)
    winners, losers = len(settlement.plain("winners")), len(settlement.plain("losers"))
    rules = settlement.rules
    print(f"OK: {winners:,} winners and {losers:,} losers check out.")
    # The settlement chose the rules that it is held to, and they may not be the agreed ones.
    effort = "" if rules.effort is None else f" at effort {rules.effort:,}"
    print(f"Its rules are {rules.price} prices and {rules.placement} placement{effort}.")
    if sample is not None and sample < winners:
        print(f"Rerunning selection proved the winners, and a sample of {sample:,} prices.")
    elif prices or sample:
        print("Rerunning selection proved the winners and every price.")
    else:
        print("To prove that the winners and prices are the auction's, add --prices.")
