"""Baselines that admit tasks one at a time with the auction's own fit test."""

from operator import attrgetter

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.rows import Link
from clearing.contracts.rules import Placement
from clearing.contracts.settlement import Run
from clearing.engine.arrays import Indexes
from clearing.engine.pooled.book import Book, option_positions
from clearing.engine.pooled.compiling.compiler import compile_market
from clearing.engine.pooled.compiling.options import stations_by_id
from clearing.engine.pooled.selection import Selection, place_in_order
from clearing.engine.pooled.settling.schedule import schedules
from stargs.study.pooled.plan import Plan, list_option_windows


def auction(market: Market, placement: Placement) -> Plan:
    """The auction's selection, without its prices."""
    return _admit(market, compile_market(market, placement))


def edf(market: Market) -> Plan:
    """In deadline order, each on the station where it fits best."""
    book = compile_market(market)
    return _admit(market, book, book.by_deadline[book.by_deadline < book.bidders])


def hbf_na(market: Market) -> Plan:
    """In bid order, each on the first station where it fits."""
    return _admit(market, compile_market(market)._replace(best_fit=False))


def hbf_na_blind(market: Market) -> Plan:
    """In bid order, each on the first station in view in its lifetime, or not at all."""
    book = compile_market(market)
    windows = list_option_windows(market, [market.tasks[row] for row in book.task_row.tolist()])
    first_station = np.full(len(market.tasks), len(market.stations))
    np.minimum.at(first_station, windows["task"], windows["station"])
    kept = np.flatnonzero(book.options["station"] == first_station[option_positions(book)])
    first_option = np.searchsorted(kept, book.first_option).astype(np.int32)
    return _admit(market, book._replace(options=book.options[kept], first_option=first_option))


def sc_bv(market: Market) -> Plan:
    """In bid order, each on the station that its satellite sees for longest."""
    best: dict[str, Link] = {}
    for link in sorted(market.links, key=attrgetter("station")):
        best[link.satellite] = max(best.get(link.satellite, link), link, key=_visible_slots)
    return auction(market.model_copy(update={"links": tuple(best.values())}), "best-fit")


def _visible_slots(link: Link) -> int:
    return sum(last - first + 1 for first, last in link.united_windows())


def _admit(market: Market, book: Book, order: Indexes | None = None) -> Plan:
    """`order` lists the bidders' positions; by default it is the bid order."""
    if order is None:
        order = np.arange(book.bidders, dtype=np.int32)
    chosen = np.empty_like(order)
    chosen[order] = place_in_order(book, order)
    selection = Selection(chosen)
    stations = stations_by_id(market)
    return [
        (market.tasks[row].id, stations[station].id, [Run.model_validate(run) for run in runs])
        for row, station, runs in zip(
            book.task_row[selection.winners].tolist(),
            book.options["station"][chosen[selection.winners]].tolist(),
            schedules(market, book, selection),
            strict=True,
        )
    ]
