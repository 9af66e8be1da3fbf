"""A whole study, written to a folder."""

from pathlib import Path

from clearing.errors import InputError, printable
from clearing.files import check_writable, write_atomically
from clearing.progress import Progress, silent
from clearing.study.experiments import EXPERIMENTS
from clearing.study.extra import require
from clearing.study.runs import run_experiments
from clearing.study.summary import summarize


def write_study(folder: Path, seeds: int, quick: bool, progress: Progress = silent) -> None:
    """`quick` keeps only the first two points of each experiment."""
    require("highspy", "matplotlib")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{printable(str(folder))}: cannot be a folder ({error.strerror})"
        ) from None
    check_writable(folder / "runs.csv")
    experiments = [e._replace(points=e.points[:2]) if quick else e for e in EXPERIMENTS]
    runs = run_experiments(experiments, seeds, progress)
    write_atomically(folder / "runs.csv", runs.as_csv())
    write_atomically(folder / "summary.md", summarize(runs).encode())
    progress("figures", 0, 0)
    from clearing.study.figures import draw_figures

    for name, picture in draw_figures(runs):
        write_atomically(folder / f"{name}.png", picture)
