"""Checks a settlement by plain arithmetic. Only `proof` uses the engine, and it is asked apart."""

from collections.abc import Iterator
from contextlib import contextmanager

from clearing.audit import antennas, pooled
from clearing.audit.ledger import (
    Ledger,
    check_clock,
    check_digest,
    check_format,
    check_ladders,
    check_lists,
    check_sums,
)
from clearing.audit.live import check_live
from clearing.capacity import Capacity
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import Plan, settlement_of
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind
from clearing.errors import InputError
from clearing.runtime import collector_paused, may_fork, meanwhile

_TASKS_WORTH_A_FORK = 5000


def audit(market: Market, settlement: Settlement | Plan) -> list[str]:
    """Every fault found, in words. An empty list means that the settlement passed."""
    return _faults(Capacity(market), settlement)


def check_sound(market: Market, settlement: Settlement | Plan) -> Capacity:
    """The gate in front of every result: nobody should bill from a settlement that fails the audit.

    Gives what it worked out about the market, for results to use again.
    """
    check_kind(market, Market)
    check_kind(settlement_of(settlement), Settlement)
    capacity = Capacity(market)
    _refuse(settlement, _faults(capacity, settlement))
    return capacity


@contextmanager
def audited(market: Market, settlement: Settlement | Plan) -> Iterator[None]:
    """The same gate, around work that may go on meanwhile, and so must write nothing out."""
    if not _is_for_a_fork(market):
        check_sound(market, settlement)
        yield
        return
    faults = meanwhile(lambda: audit(market, settlement), in_fork=True)
    try:
        yield
    except Exception:
        _refuse(settlement, faults())  # an unsound settlement may be what made the work fail
        raise
    _refuse(settlement, faults())


def _refuse(settlement: Settlement | Plan, faults: list[str]) -> None:
    if faults:
        others = f", and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        what = "plan" if isinstance(settlement, Plan) else "settlement"
        raise InputError(
            f"the {what} fails the audit ({faults[0]}{others}). "
            "Give the market that it was cleared from, or clear this market again"
        )


def _is_for_a_fork(market: Market) -> bool:
    return may_fork() and len(market.columns.tasks.id) >= _TASKS_WORTH_A_FORK


@collector_paused()
def _faults(capacity: Capacity, settlement: Settlement | Plan) -> list[str]:
    market = capacity.market
    if isinstance(settlement, Plan):
        return _faults(capacity, settlement.settlement) or check_live(market, settlement)
    of_digest = meanwhile(lambda: check_digest(market, settlement), _is_for_a_fork(market))
    if faults := list(check_format(market, settlement)):
        return faults + of_digest()
    faults = _row_faults(Ledger(capacity, settlement))
    return of_digest() or faults


def _row_faults(ledger: Ledger) -> list[str]:
    market, settlement = ledger.capacity.market, ledger.settlement
    # The later checks look tasks up by id, so they need this one to have passed.
    if faults := list(check_lists(ledger)):
        return faults
    model = antennas if isinstance(market, AntennaMarket) else pooled
    if isinstance(market, AntennaMarket):
        _ = ledger.capacity.scores  # now, while the digest has the other core, and for both sides
    of_plan = meanwhile(lambda: model.check_plan_of(ledger), _is_for_a_fork(market))
    check_prices = check_ladders if settlement.rules.price == "customer" else model.check_prices
    of_money = [*check_prices(ledger), *check_sums(ledger)]
    return [*check_clock(market, settlement), *of_plan(), *of_money]
