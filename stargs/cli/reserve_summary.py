"""A reserve curve in a few lines, for people."""

from rich import box
from rich.console import Console
from rich.table import Table

from clearing.results.reserve import ReserveCurve, ReservePoint, sample
from clearing.results.wording import grouped

_MOST_STEPS = 20
_BAR_CHARACTERS = 30


def print_reserve_summary(curve: ReserveCurve, points: list[ReservePoint]) -> None:
    """The best reserve, then a table of `points`, or of round reserves if there are none."""
    best, own = curve.best, curve.own_revenue
    gain = f" ({best.revenue / own - 1:+.1%})" if own else ""
    print(f"Best reserve  {grouped(best.reserve_price)} per GB")
    print(f"Revenue       {grouped(best.revenue)}{gain}")
    print(f"As run        {grouped(own)}, with each market's own reserve")

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for title in ("Reserve", "Revenue", "Winners"):
        # Folding keeps every digit, where the default would cut a long amount short.
        table.add_column(title, justify="right", overflow="fold")
    table.add_column(overflow="crop")
    for point in points or sample(curve, _MOST_STEPS):
        bar = "#" * round(point.revenue / (best.revenue or 1) * _BAR_CHARACTERS)
        cells = grouped(point.reserve_price), grouped(point.revenue), grouped(point.winners)
        table.add_row(*cells, f"{bar} best" if point == best else bar)
    Console().print(table)
    print("Bidders who return can gain by bidding low if their bids set the next reserve.")
