"""`stargs reserve`."""

from pathlib import Path
from typing import Annotated

import typer

from stargs.cli.flags import (
    JobsFlag,
    Output,
    PlacementFlag,
    PriceRuleFlag,
    RedisFlag,
    WorkersFlag,
    redis_url,
    unwind_on_sigterm,
)
from stargs.cli.output import TABLE, FormatFlag, check_output, emit_table


def reserve(
    market_files: Annotated[
        list[Path], typer.Argument(metavar="MARKET...", help="The markets of past rounds.")
    ],
    output: Output = None,
    table_format: FormatFlag = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="PRICE", help="List this reserve, not the whole curve. Repeatable."),
    ] = None,
    price_rule: PriceRuleFlag = "critical",
    placement: PlacementFlag = None,
    jobs: JobsFlag = None,
    workers: WorkersFlag = None,
    redis: RedisFlag = None,
) -> None:
    """Find the reserve price that would have earned the most."""
    from clearing.documents.reading import read_market
    from clearing.results.reserve import ReservePoint, parse_reserve
    from stargs.cli.display import PhaseBar, print_reserve_summary
    from stargs.results import reserve_curve

    redis = redis_url(jobs, workers, redis)
    if workers or redis:
        unwind_on_sigterm()
    if table_format and output is None:
        output = "-"
    check_output(output, *market_files, writes=TABLE)
    asked = [parse_reserve(price) for price in at or ()]
    with PhaseBar() as progress:
        progress("read", 0, 0)
        curve = reserve_curve(
            map(read_market, market_files),
            price_rule=price_rule,
            placement=placement,
            jobs=jobs,
            workers=workers,
            redis=redis,
            progress=progress,
        )
        # On antennas each point takes a clearing, so all are found while the bar shows.
        points = [curve.at(price) for price in asked] or curve.points
    if output is not None:
        emit_table(ReservePoint._fields, points, table_format, output, "the curve")
    if output != "-":
        print_reserve_summary(curve, points if asked else None)
