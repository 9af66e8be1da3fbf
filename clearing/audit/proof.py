"""Proving a settlement's winners and prices by rerunning selection. No replay is trusted here."""

import random
from collections.abc import Iterator

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.settlement import Loser, Settlement, Winner
from clearing.engine.bisection import wins_behind
from clearing.engine.pooled.book import NONE
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.selection import select
from clearing.engine.pooled.settle import settle
from clearing.engine.warmup import warm_up
from clearing.errors import quoted
from clearing.runtime.progress import Progress
from clearing.runtime.threads import map_on_threads


def prove(
    market: Market,
    settlement: Settlement,
    sample: int | None,
    seed: int | None,
    threads: int,
    progress: Progress,
) -> list[str]:
    """The faults that a rerun finds in a settlement that has passed the audit."""
    progress("select", 0, 0)
    warm_up()
    book = compile_market(market, settlement.rules.placement)
    selection = select(book)
    unpriced = np.full(len(selection.winners), NONE, np.int32)
    rerun = settle(market, book, selection, unpriced, settlement.rules)
    if faults := list(_differences(settlement, rerun)):
        return faults

    position_of = {market.tasks[row].id: index for index, row in enumerate(book.task_row.tolist())}

    def price_fault(winner: Winner) -> str | None:
        # The audit tied the price to the rival's bid, so it remains to prove the rival.
        position = position_of[winner.task]
        rival = book.bidders if winner.priced_by is None else position_of[winner.priced_by]
        if not wins_behind(book, position, rival - 1):
            cause = "loses just ahead of its rival, so its price is too low"
        elif rival < book.bidders and wins_behind(book, position, rival):
            cause = "still wins just behind its rival, so its price is too high"
        else:
            return None
        return f"task {quoted(winner.task)}: {cause}"

    winners = list(settlement.winners)
    if sample is not None and sample < len(winners):
        winners = random.Random(seed).sample(winners, sample)
    for done, fault in enumerate(map_on_threads(price_fault, winners, threads), start=1):
        progress("prove prices", done, len(winners))
        faults += [fault] if fault else []
    return faults


def _differences(claimed: Settlement, rerun: Settlement) -> Iterator[str]:
    rows: dict[str, Winner | Loser] = {row.task: row for row in rerun.winners}
    rows.update((row.task, row) for row in rerun.losers)
    for winner in claimed.winners:
        truth = rows[winner.task]
        if isinstance(truth, Loser):
            yield f"task {quoted(winner.task)}: is listed as a winner, but loses the selection"
        elif truth.station != winner.station:
            yield f"task {quoted(winner.task)}: the selection puts it on {quoted(truth.station)}"
        elif truth.schedule != winner.schedule:
            yield f"task {quoted(winner.task)}: its schedule is not the one that EDF gives"
    for loser in claimed.losers:
        truth = rows[loser.task]
        if isinstance(truth, Winner):
            yield f"task {quoted(loser.task)}: is listed as a loser, but wins the selection"
        elif truth != loser:
            yield f"task {quoted(loser.task)}: its price_to_beat is {truth.price_to_beat}"
