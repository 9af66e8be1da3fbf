"""A whole study, written to a folder."""

from pathlib import Path

from clearing.documents.files import check_writable, make_folder, write_atomically
from clearing.runtime import Progress, silent
from stargs.study.experiments.catalogue import EXPERIMENTS
from stargs.study.experiments.summary import summarize
from stargs.study.experiments.trials import run_experiments
from stargs.study.extra import require


def write_study(folder: Path, seeds: int, quick: bool, progress: Progress = silent) -> None:
    """`quick` keeps only the first two points of each experiment."""
    require("highspy", "matplotlib")
    make_folder(folder)
    check_writable(folder / "runs.csv")
    experiments = [e._replace(points=e.points[:2]) if quick else e for e in EXPERIMENTS]
    trials = run_experiments(experiments, seeds, progress)
    write_atomically(folder / "runs.csv", trials.as_csv())
    write_atomically(folder / "summary.md", summarize(trials).encode())
    progress("figures", 0, 0)
    from stargs.study.experiments.figures import draw_figures

    for name, picture in draw_figures(trials):
        write_atomically(folder / f"{name}.png", picture)
