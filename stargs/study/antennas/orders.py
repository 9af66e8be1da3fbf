"""Orders in which tasks may take their turns. Each is served by the auction's own placement."""

import numpy as np

from clearing.contracts.columns import Integers
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import AntennaMarket
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.plan import plan_in_order


def bidders(market: AntennaMarket) -> Integers:
    """The rows of the tasks that bid at least their own reserves, rising."""
    book = compile_market(market)
    return np.sort(book.task_row[: book.bidders]).astype(np.int64)


def by_score(market: AntennaMarket) -> Integers:
    """The auction's order."""
    return compile_market(market).task_row.astype(np.int64)


def by_arrival(market: AntennaMarket) -> Integers:
    """First come, first served."""
    return _rising(market, market.columns.tasks.arrival)


def by_bid(market: AntennaMarket) -> Integers:
    """The highest bid per GB or minute first, however much antenna time the task needs."""
    return _rising(market, -market.columns.tasks.bid.ranks())


def serve_in_order(market: AntennaMarket, rows: Integers) -> tuple[PlainRows, PlainRows]:
    """The contacts and the winners, as a settlement lists them, but without prices."""
    tasks = market.columns.tasks
    contacts, transfers = plan_in_order(market, rows[np.isin(rows, bidders(market))].tolist())
    return contacts, [{"task": tasks.id[row], "transfers": runs} for row, runs in transfers.items()]


def _rising(market: AntennaMarket, keys: Integers) -> Integers:
    """The tasks' rows by key, and then by id."""
    by_id = market.columns.tasks_by_id
    return by_id[np.argsort(keys[by_id], kind="stable")]
