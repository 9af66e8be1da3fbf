"""Other ways to the same answer. One that is too slow is timed on a sample, and says so."""

import math
import random
from collections.abc import Callable
from functools import partial
from statistics import fmean

import stargs
from benchmarks.clearing.measuring import check, timed
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.bisection import bisect_rivals
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.options import stations_by_id
from clearing.engine.pooled.plain_replay import plain_rivals
from clearing.engine.pooled.selection import Selection, select
from clearing.engine.pricing import Pricer
from stargs.study.milp.optimum import solve_milp
from tests.reference import Auction

_SAMPLE_SECONDS = 10
_MILP_SECONDS = 20
_REFERENCE_TURNS = 60
# Past these sizes the reference does not fit in memory, and the MILP finds nothing in its time.
_MOST_TASKS_FOR_REFERENCE = 20_000
_MOST_TASKS_FOR_MILP = 2_000


def print_peers(
    market: stargs.Market, settlement: stargs.Settlement, seconds: float, price_seconds: float
) -> None:
    """Each peer's time for the whole clearing, against our `seconds` on one thread."""
    book = compile_market(market)
    selection = select(book)
    pricer = Pricer(book, selection, "replay")

    def show(name: str, peer_seconds: float, note: str) -> None:
        print(f"  {name:24}{peer_seconds:12.4g} s {peer_seconds / seconds:12.3g}x  {note}")

    for name, search in (
        ("plain compiled replay", partial(plain_rivals, book, selection)),
        ("bisection", partial(bisect_rivals, book)),
    ):
        search_seconds, note = _time_search(search, pricer, selection.winners)
        show(name, seconds - price_seconds + search_seconds, note)
    if len(market.tasks) <= _MOST_TASKS_FOR_REFERENCE:
        note = f"estimated from a sample of {_REFERENCE_TURNS} turns"
        show("the paper, in Python", _estimate_reference(market, book, selection), note)
    if len(market.tasks) <= _MOST_TASKS_FOR_MILP:
        milp_seconds, milp = timed(solve_milp, market, _MILP_SECONDS)
        check(settlement.bid_value <= milp.bound, "the bid value is within the MILP's bound")
        share = float(settlement.bid_value) / float(milp.bound)
        note = f"no prices; limit {_MILP_SECONDS} s; we reach {share:.1%} of its bound"
        show("HiGHS MILP", milp_seconds, note)


def _time_search(
    search: Callable[[Indexes], Indexes], pricer: Pricer, winners: Indexes
) -> tuple[float, str]:
    """Price every nth winner, with n falling until the sample is all or takes long enough."""
    stride = max(len(winners) // 4, 1)
    while True:
        sample = winners[stride // 2 :: stride].copy()
        seconds, rivals = timed(search, sample)
        check((rivals == pricer.find_rivals(sample)).all(), "the searches find the same rivals")
        if stride == 1:
            return seconds, "every winner"
        if seconds > _SAMPLE_SECONDS / 2:
            return seconds * len(winners) / len(sample), f"estimated from {len(sample):,} winners"
        stride = max(int(stride * seconds / _SAMPLE_SECONDS), 1)


def _estimate_reference(market: stargs.Market, book: Book, selection: Selection) -> float:
    """Seconds for one pass of selection, times the passes that Algorithm 3 asks for.

    This flatters the paper, which also reassigns every earlier winner in every turn.
    """
    auction = Auction(market.model_dump())
    ids = [market.tasks[row].id for row in book.task_row[: book.bidders]]
    stations = [station.id for station in stations_by_id(market)]
    placed = [None if o == NONE else stations[book.options[o]["station"]] for o in selection.chosen]
    turn_seconds = []
    for position in random.Random(0).choices(range(book.bidders), k=_REFERENCE_TURNS):
        assigned = {s: [ids[p] for p in range(position) if placed[p] == s] for s in stations}
        seconds, station = timed(auction.best_station, assigned, ids[position])
        check(station == placed[position], "the reference picks the same station")
        turn_seconds.append(seconds)
    bids = sorted({auction.reserve, *(auction.bids[task] for task in ids)})
    candidates = {bid: count for count, bid in enumerate(bids, start=1)}
    probes = sum(math.log2(candidates[auction.bids[ids[p]]]) for p in selection.winners)
    return fmean(turn_seconds) * book.bidders * (1 + probes)
