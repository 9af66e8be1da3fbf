"""`stargs verify`."""

import sys
from typing import Annotated

import typer

from stargs.cli.flags.common import MarketFile, SettlementFile

_MAX_FAULTS_SHOWN = 20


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
    """Audit a settlement against its market."""
    from clearing.documents.reading import read_market, read_settlement
    from stargs import auction
    from stargs.cli.display.progress import PhaseBar

    with PhaseBar() as progress:
        progress("read", 0, 0)
        market, settlement = read_market(market_file), read_settlement(settlement_file)
        faults = auction.verify(
            market, settlement, prices=prices, sample=sample, seed=seed, progress=progress
        )
    if faults:
        print(f"The settlement is wrong. Faults found: {len(faults):,}", file=sys.stderr)
        for fault in faults[:_MAX_FAULTS_SHOWN]:
            print(f"  {fault}", file=sys.stderr)
        if len(faults) > _MAX_FAULTS_SHOWN:
            print(f"  and {len(faults) - _MAX_FAULTS_SHOWN:,} more", file=sys.stderr)
        raise typer.Exit(1)
    winners, losers, rules = len(settlement.winners), len(settlement.losers), settlement.rules
    print(f"OK: {winners:,} winners and {losers:,} losers check out.")
    # The settlement chose the rules that it is held to, and they may not be the agreed ones.
    print(f"Its rules are {rules.price} prices and {rules.placement} placement.")
    if sample is not None and sample < winners:
        print(f"Rerunning selection proved the winners, and a sample of {sample:,} prices.")
    elif prices or sample:
        print("Rerunning selection proved the winners and every price.")
    else:
        print("To prove that the winners and prices are the auction's, add --prices.")
