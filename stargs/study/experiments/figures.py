"""A study's figures, as PNG."""

import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from stargs.study.experiments.trials import PAPER_BURST_SHARE, Trials
from stargs.study.markets.generate import generate_market
from stargs.study.markets.scenario import Scenario
from stargs.study.methods import AUCTION, AUCTIONS, MILP, POOLED_METHODS

_Panel = Callable[[Axes, Trials], None]

_BLUE, _SKY, _ORANGE, _RED = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
_STYLES: dict[str, dict[str, Any]] = {
    AUCTION: {"color": _BLUE, "marker": "o", "linewidth": 2.4, "zorder": 3},
    "star-gs-least-contended": {"color": _SKY, "marker": "D"},
    MILP: {"color": "black", "marker": "x", "zorder": 4},
    "edf": {"color": _RED, "marker": "s"},
    "hbf-na": {"color": "#009e73", "marker": "^"},
    "sc-bv": {"color": "#cc79a7", "marker": "v"},
    "cr-throughput": {"color": _ORANGE, "marker": "P"},
}
_REVENUE = f"{AUCTION}, revenue at critical prices"
_WITHOUT_MILP = [method for method in POOLED_METHODS if method != MILP]
_MOST_COLUMNS = 3


def draw_figures(trials: Trials) -> Iterator[tuple[str, bytes]]:
    """Each figure's name and picture."""
    sweeps = ("tasks", "bandwidth", "slack", "demand", "bid-ceiling", "bid-spread")
    figures: dict[str, Sequence[_Panel]] = {
        "revenue": [partial(_value, name) for name in sweeps],
        "acceptance": [partial(_acceptance, name) for name in ("tasks", "load")],
        "milp": [partial(_value, "milp", methods=(*AUCTIONS, MILP)), _runtime],
        "capacities": [
            partial(_money_bars, "capacities"),
            partial(_accepted_bars, "capacities"),
            partial(_money_bars, "capacities-efficient"),
        ],
        "bursts": [partial(_money_bars, "bursts"), partial(_accepted_bars, "bursts"), _arrivals],
        "split": [partial(_split, name) for name in ("bandwidth", "load")],
        "overcharge": [partial(_overcharge, name) for name in ("tasks", "load")],
        "assumptions": [partial(_share, name) for name in ("load", "altitude", "efficiency")],
    }
    for name, panels in figures.items():
        yield name, _draw(panels, trials)


def _draw(panels: Sequence[_Panel], trials: Trials) -> bytes:
    columns = min(len(panels), _MOST_COLUMNS)
    rows = len(panels) // columns
    figure = Figure(figsize=(10, 3.1 * rows + 0.7), layout="constrained")
    legend: dict[str, Artist] = {}
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, axisbelow=True)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.grid(axis="y", color="#e5e5e5")
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes, trials)
        if axes.get_yscale() == "linear":
            axes.set_ylim(bottom=0)
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    if legend:
        figure.legend(handles=legend.values(), loc="outside lower center", ncols=4, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()


def _style(method: str, **changes: object) -> dict[str, Any]:
    """A blind reading is drawn as its method is, but dotted."""
    family = method.removesuffix("-blind")
    dotted = {"linestyle": ":", "fillstyle": "none"} if family != method else {}
    return {"label": method, "markersize": 4, **_STYLES[family], **dotted, **changes}


def _label(axes: Axes, trials: Trials, name: str, quantity: str) -> tuple[int, ...]:
    """Name both axes, and return the experiment's points."""
    axes.set(xlabel=trials.experiments[name].axis, ylabel=quantity)
    return trials.experiments[name].points


def _value(name: str, axes: Axes, trials: Trials, methods: Sequence[str] = _WITHOUT_MILP) -> None:
    points = _label(axes, trials, name, "Bid value (thousands)")
    for method in methods:
        axes.plot(points, trials.mean(name, "bid_value", method) / 1000, **_style(method))
    style = _style(AUCTION, label=_REVENUE, linestyle="--", linewidth=1.5, marker="")
    axes.plot(points, trials.mean(name, "revenue") / 1000, **style)


def _share(name: str, axes: Axes, trials: Trials) -> None:
    points = _label(axes, trials, name, f"Bid value (% of {AUCTION})")
    for method in _WITHOUT_MILP:
        axes.plot(points, trials.percent(name, "bid_value", "bid_value", method), **_style(method))


def _acceptance(name: str, axes: Axes, trials: Trials) -> None:
    points = _label(axes, trials, name, "Accepted (% of tasks)")
    for method in _WITHOUT_MILP:
        axes.plot(points, trials.percent(name, "accepted", "tasks", method), **_style(method))


def _runtime(axes: Axes, trials: Trials) -> None:
    points = _label(axes, trials, "milp", "Seconds")
    for method in (AUCTION, MILP):
        axes.semilogy(points, trials.mean("milp", "seconds", method), **_style(method))
    style = _style(AUCTION, label=f"{AUCTION}, by bisection", linestyle=":", linewidth=1.5)
    axes.semilogy(points, trials.mean("milp", "bisection_seconds"), **style)


def _money_bars(name: str, axes: Axes, trials: Trials) -> None:
    _bars(name, axes, trials, "revenue", 1000, "Revenue (thousands)")


def _accepted_bars(name: str, axes: Axes, trials: Trials) -> None:
    _bars(name, axes, trials, "accepted", 1, "Accepted tasks")


def _bars(name: str, axes: Axes, trials: Trials, column: str, unit: int, quantity: str) -> None:
    """The auction's means, with one population standard deviation each way."""
    points = [str(point) for point in _label(axes, trials, name, quantity)]
    values = trials.values(name, column) / unit
    axes.bar(points, values.mean(axis=1), 0.6, yerr=values.std(axis=1), color=_SKY, capsize=4)


def _arrivals(axes: Axes, _: Trials) -> None:
    axes.set(xlabel="Arrival slot, seed 0", ylabel="Tasks")
    hours = range(0, Scenario().slots + 1, 60)
    for label, share, color in (("uniform", 0, _BLUE), ("bursty", PAPER_BURST_SHARE, _RED)):
        arrivals = [task.arrival for task in generate_market(Scenario(burst_share=share)).tasks]
        axes.hist(arrivals, hours, histtype="step", color=color, label=f"{label} arrivals")


def _split(name: str, axes: Axes, trials: Trials) -> None:
    points = [str(point) for point in _label(axes, trials, name, "Bid value (thousands)")]
    value, revenue = (trials.mean(name, column) / 1000 for column in ("bid_value", "revenue"))
    axes.bar(points, revenue, 0.6, color=_BLUE, label="provider's revenue")
    axes.bar(points, value - revenue, 0.6, revenue, color=_ORANGE, label="bidders' surplus")


def _overcharge(name: str, axes: Axes, trials: Trials) -> None:
    points = [str(point) for point in _label(axes, trials, name, "Overcharge (% of revenue)")]
    bars = axes.bar(points, trials.percent(name, "overcharge", "revenue"), 0.6, color=_RED)
    shares = trials.percent(name, "overcharged", "accepted")
    axes.bar_label(bars, [f"{share:.0f}% of\nwinners" for share in shares], fontsize=9)
    axes.margins(y=0.2)
