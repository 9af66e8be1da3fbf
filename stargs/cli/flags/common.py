"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from clearing.contracts.rules import Placement, PriceRule

MarketFile = Annotated[
    Path, typer.Argument(metavar="MARKET", help="A market: JSON, gzipped JSON or msgpack.")
]
SettlementFile = Annotated[
    Path, typer.Argument(metavar="SETTLEMENT", help="A settlement of that market.")
]
Output = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here; - is standard output."),
]
PlacementFlag = Annotated[
    Placement | None,
    typer.Option(
        envvar="STARGS_PLACEMENT",
        help="How a winner is placed. [default: best-fit, or antennas if it has them]",
    ),
]
PriceRuleFlag = Annotated[
    PriceRule,
    typer.Option(
        envvar="STARGS_PRICE_RULE", help="published follows the paper, and is not truthful."
    ),
]
