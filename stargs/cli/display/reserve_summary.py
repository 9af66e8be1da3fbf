"""A reserve curve in a few lines, for people."""

from rich import box
from rich.console import Console
from rich.table import Table

from clearing.results.antennas.reserve import ClearedCurve
from clearing.results.curve import ReserveCurve, ReservePoint, sample
from clearing.results.wording import grouped

_MOST_STEPS = 20
_BAR_CHARACTERS = 30


def print_reserve_summary(curve: ReserveCurve, asked: list[ReservePoint] | None) -> None:
    """The best reserve, then a table of the points that were asked for, or of the whole curve."""
    own, is_costly = curve.own_revenue, isinstance(curve, ClearedCurve)
    # A few points are no reason to search a curve on which each costs a clearing.
    best = None if asked and is_costly else curve.best
    if best:
        gain = f" ({best.revenue / own - 1:+.1%})" if own else ""
        doubt = "" if curve.is_complete else f", of the {len(curve.points)} that were tried"
        print(f"Best reserve  {grouped(best.reserve_price)} per GB{doubt}")
        print(f"Revenue       {grouped(best.revenue)}{gain}")
    print(f"As run        {grouped(own)}, with each market's own reserve")

    points = asked or (curve.points if is_costly else sample(curve, _MOST_STEPS))
    most_revenue = max(point.revenue for point in (best or points[0], *points))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for title in ("Reserve", "Revenue", "Winners"):
        # Folding keeps every digit, where the default would cut a long amount short.
        table.add_column(title, justify="right", overflow="fold")
    table.add_column(overflow="crop")
    for point in points:
        bar = "#" * round(point.revenue / (most_revenue or 1) * _BAR_CHARACTERS)
        cells = grouped(point.reserve_price), grouped(point.revenue), grouped(point.winners)
        table.add_row(*cells, f"{bar} best" if point == best else bar)
    Console().print(table)
    print("Bidders who return can gain by bidding low if their bids set the next reserve.")
