"""Draw time against tasks from the benchmark's saved results."""

import argparse
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from benchmarks.clearing.results import Result, read_results

# By the start of a market's name and the placement. The million continues the line of the days.
_LINES = {
    ("antennas", "antennas"): ("Antennas, one day", "#009e73"),
    ("day", "best-fit"): ("Pooled, one day", "#0072b2"),
    ("day", "least-contended"): ("Pooled, least-contended (a million: ten days)", "#56b4e9"),
    ("week", "best-fit"): ("Pooled, three-day lifetimes", "#d55e00"),
    ("geo", "best-fit"): ("Pooled, geostationary", "#cc79a7"),
}


def draw(results: list[Result], picture: Path) -> None:
    """Each point is the quicker of two threads and two workers, where both were measured."""
    points: dict[tuple[tuple[str, str], bool], dict[int, float]] = defaultdict(dict)
    for result in sorted(results, key=lambda result: -result.clearing_seconds):
        trial = result.trial
        if trial.way != "warm on one core":
            shape = trial.market.replace("ten-days", "day").partition("-")[0]
            line = points[(shape, result.placement), trial.is_release]
            line[result.tasks] = result.clearing_seconds
    figure = Figure(figsize=(8, 5.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="Tasks", ylabel="Seconds")
    axes.set_title("stargs.clear on two cores, with every price")
    for key, (label, color) in _LINES.items():
        for is_release, style in (
            (False, {"label": label}),
            (True, {"linestyle": ":", "fillstyle": "none"}),
        ):
            if line := points[key, is_release]:
                axes.plot(
                    *zip(*sorted(line.items()), strict=True), marker="o", color=color, **style
                )
    if any(result.trial.is_release for result in results):
        axes.plot([], [], "o:", color="grey", fillstyle="none", label="The last release")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(picture, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clearing.plot", description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    if not (results := read_results(arguments.results)):
        parser.error(f"{arguments.results} has no results; run the benchmark first")
    draw(results, arguments.picture)


if __name__ == "__main__":
    main()
