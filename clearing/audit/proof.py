"""Proving a settlement's winners and prices by rerunning selection. No replay is trusted here."""

import random
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter, call
from typing import cast

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.settlement import AntennaSettlement, Settlement
from clearing.engine import pipeline
from clearing.engine.arrays import NONE
from clearing.engine.ladders import SelectedByMargin
from clearing.engine.rivals import SelectedByTurn
from clearing.errors import quoted
from clearing.runtime import Progress, map_on_threads

Check = Callable[[], str | None]  # gives a fault, or None

_DIFFERENCES = {
    "station": "the selection puts it on {}",
    "schedule": "its schedule is not the one that EDF gives",
    "transfers": "its transfers are not those that the placement gives",
}


def prove(
    market: Market,
    settlement: Settlement,
    sample: int | None,
    seed: int | None,
    threads: int,
    progress: Progress,
) -> list[str]:
    """The faults that a rerun finds in a settlement that has passed the audit."""
    selected = pipeline.select(market, settlement.rules, progress)
    if isinstance(selected, SelectedByMargin):
        faults, checks = _ladder_checks(market, settlement, selected)
    else:
        faults, checks = _rival_checks(market, settlement, cast(SelectedByTurn, selected))
    if faults:
        return faults
    if sample is not None and sample < len(checks):
        checks = random.Random(seed).sample(checks, sample)
    for done, fault in enumerate(map_on_threads(call, checks, threads), start=1):
        progress("prove prices", done, len(checks))
        faults += [fault] if fault else []
    return faults


def _rival_checks(
    market: Market, settlement: Settlement, selected: SelectedByTurn
) -> tuple[list[str], list[Check]]:
    """What differs from a rerun, and a check of each winner's rival."""
    model, book, _ = selected
    ids = [market.columns.tasks.id[row] for row in book.task_row.tolist()]
    position_of = {task: position for position, task in enumerate(ids)}
    claims = {
        position_of[row["task"]]: position_of.get(row["priced_by"], NONE)
        for row in settlement.plain("winners")
    }
    # Settled with the rivals that are claimed, so that only those remain to be proved.
    rivals = np.array([claims.get(winner, NONE) for winner in selected.winners.tolist()], np.int32)
    rerun = pipeline.settle(market, selected, [rivals], settlement.rules)

    def check(winner: int) -> str | None:
        rival = book.bidders if claims[winner] == NONE else claims[winner]
        if not model.wins_behind(book, winner, rival - 1):
            cause = "loses just ahead of its rival, so its price is too low"
        elif rival < book.bidders and model.wins_behind(book, winner, rival):
            cause = "still wins just behind its rival, so its price is too high"
        else:
            return None
        return f"task {quoted(ids[winner])}: {cause}"

    return list(_differences(settlement, rerun)), [partial(check, winner) for winner in claims]


def _ladder_checks(
    market: Market, settlement: Settlement, selected: SelectedByMargin
) -> tuple[list[str], list[Check]]:
    """What differs from a rerun, and a check of each lower level of each customer's ladder."""
    rows = sorted(settlement.customers, key=attrgetter("customer"))
    if [len(row.ladder) for row in rows] != selected.ladders.levels.tolist():
        return ["customers: their ladders do not have the levels that the rule gives"], []
    rerun = selected.settle_on(market, [row.ladder for row in rows], settlement.rules)

    def check(customer: int, step: int) -> str | None:
        name, claimed = quoted(rows[customer].customer), rows[customer].ladder[step]
        won = selected.bids.margin_of(selected.winners_at(customer, step))
        cause = f"ladder[{step}] is {plain(claimed)}, but a selection there gives {plain(won)}"
        return None if won == claimed else f"customer {name}: {cause}"

    return list(_differences(settlement, rerun)), [partial(check, *rung) for rung in selected.rungs]


def _differences(claimed: Settlement, rerun: Settlement) -> Iterator[str]:
    truths = {row["task"]: row for row in (*rerun.plain("winners"), *rerun.plain("losers"))}
    for row in (*claimed.plain("winners"), *claimed.plain("losers")):
        if row == (truth := truths[row["task"]]):
            continue
        if "reason" in truth and "reason" not in row:
            cause = "is listed as a winner, but loses the selection"
        elif "reason" in row and "reason" not in truth:
            cause = "is listed as a loser, but wins the selection"
        else:
            field = next(name for name in (*truth, *row) if row.get(name) != truth.get(name))
            value = quoted(truth[field]) if field == "station" else truth.get(field)
            cause = _DIFFERENCES.get(field, f"its {field} is {{}}").format(value)
        yield f"task {quoted(row['task'])}: {cause}"
    has_contacts = isinstance(claimed, AntennaSettlement)
    if has_contacts and claimed.plain("contacts") != rerun.plain("contacts"):
        yield "contacts: are not those that the placement gives"
