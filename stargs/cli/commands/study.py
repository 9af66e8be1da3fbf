"""The commands that evaluate the auction."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from clearing.errors import InputError, printable
from stargs.cli.commands.compare import compare
from stargs.cli.commands.generate import generate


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
    from stargs.cli.display.progress import PhaseBar
    from stargs.study.experiments.folder import write_study

    if str(output) == "-":
        raise InputError("-o: a study is several files, so name a folder")
    with PhaseBar() as progress:
        write_study(output, seeds or (1 if quick else 10), quick, progress)
    print(f"Wrote summary.md, runs.csv and the figures to {printable(str(output))}")


COMMANDS: tuple[Callable[..., None], ...] = (generate, compare, study)
