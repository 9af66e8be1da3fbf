"""The commands that evaluate the auction."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from clearing.contracts.rules import PriceRule
from clearing.errors import InputError, printable
from stargs.cli.commands.generate import generate
from stargs.cli.flags import EffortFlag, MarketFile, Output
from stargs.cli.output import check_output, emit
from stargs.study.methods import ANTENNA_METHODS, MILP, POOLED_METHODS, SOLVER_SECONDS

if TYPE_CHECKING:
    from stargs.study.outcomes import Comparison, Outcome

_NOTABLE_GAP = 0.001
_BOUND = "The bound is {:,.2f}: no plan has a higher bid value."
_BOUND_NOTES = {
    "solved": "It comes from looser rules, so even the best plan may fall short of it.",
    "unfinished": "The solver did not finish. Raise --time-limit for a closer bound.",
    "too_large": "The market is too large for the solver, so this is just the value of all bids.",
}


def compare(
    market_file: MarketFile,
    output: Output = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long the solver may search.")
    ] = SOLVER_SECONDS,
    skip: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METHOD",
            help=f"Leave out, repeatably. On antennas: {', '.join(ANTENNA_METHODS)}. "
            f"Otherwise: {', '.join(POOLED_METHODS)}.",
        ),
    ] = None,
    prices: Annotated[
        bool, typer.Option(help="Price the auction's winners, the slow part on a large market.")
    ] = True,
    price_rule: Annotated[PriceRule, typer.Option(help="The auction's price rule.")] = "critical",
    effort: EffortFlag = None,
) -> None:
    """Set the auction beside the baselines and a bound on the optimum."""
    from clearing.documents.reading import read_market
    from stargs import evaluation
    from stargs.cli.display import PhaseBar

    check_output(output, market_file, writes=(".json",))
    with PhaseBar() as progress:
        progress("read", 0, 0)
        comparison = evaluation.compare(
            read_market(market_file),
            time_limit=time_limit,
            skip=skip or (),
            prices=prices,
            price_rule=price_rule,
            effort=effort,
            progress=progress,
        )
    if output is not None:
        emit(comparison.model_dump_json(indent=2).encode() + b"\n", output, "the comparison")
    if output != "-":
        _print_table(comparison)


def _print_table(comparison: "Comparison") -> None:
    rows = [("Method", "Accepted", "Bid value", "Revenue", "Of bound", "Seconds")]
    rows += [_cells(name, outcome) for name, outcome in comparison.methods.items()]
    # Padded by hand: a table that fits itself to the terminal would cut digits off.
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *numbers in rows:
        print(name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), sep="  ")
    print(f"\n{comparison.tasks:,} tasks. Every plan passed the audit.")
    if milp := comparison.methods.get(MILP):
        print(_BOUND.format(milp.bound), _describe_milp(milp), sep="\n")
    if bound := comparison.bound:
        print(_BOUND.format(bound.bid_value), _BOUND_NOTES[bound.status], sep="\n")


def _cells(name: str, outcome: "Outcome") -> tuple[str, str, str, str, str, str]:
    return (
        name,
        f"{outcome.accepted:,}",
        f"{outcome.bid_value:,.2f}",
        "" if outcome.revenue is None else f"{outcome.revenue:,.2f}",
        "" if outcome.share_of_bound is None else f"{outcome.share_of_bound:.2%}",
        f"{outcome.seconds:.2f}",
    )


def _describe_milp(milp: "Outcome") -> str:
    if milp.too_large:
        return "The market is too large for the MILP, so the bound is from a looser model."
    if milp.gap and milp.gap > _NOTABLE_GAP:
        return f"The MILP ran out of time at a gap of {milp.gap:.2%}. Raise --time-limit."
    return f"The MILP's gap is {milp.gap:.2%}."


def study(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Write the results here.")
    ] = Path("out/study"),
    seeds: Annotated[
        int | None,
        typer.Option(
            min=1, max=1000, metavar="N", help="Markets at each point. [default: 10; 1 if quick]"
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Only two points of each experiment.")
    ] = False,
) -> None:
    """Rerun the paper's experiments, as CSV and figures."""
    from stargs.cli.display import PhaseBar
    from stargs.study.experiments.summary import write_study

    if str(output) == "-":
        raise InputError("-o: a study is several files, so name a folder")
    with PhaseBar() as progress:
        write_study(output, seeds or (1 if quick else 10), quick, progress)
    print(f"Wrote summary.md, runs.csv and the figures to {printable(str(output))}")


COMMANDS: tuple[Callable[..., None], ...] = (generate, compare, study)
