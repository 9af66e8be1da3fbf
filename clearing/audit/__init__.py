"""Checks a settlement by plain arithmetic. Only `proof` uses the engine, and it is asked apart."""

from clearing.audit.antennas import check_antennas
from clearing.audit.ledger import (
    Ledger,
    check_clock,
    check_identity,
    check_ladders,
    check_lists,
    check_sums,
)
from clearing.audit.live import check_live
from clearing.audit.pooled import check_pooled
from clearing.capacity import Capacity
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import Plan, settlement_of
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind
from clearing.errors import InputError
from clearing.runtime import collector_paused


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
    if faults := _faults(capacity, settlement):
        others = f", and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        what = "plan" if isinstance(settlement, Plan) else "settlement"
        raise InputError(
            f"the {what} fails the audit ({faults[0]}{others}). "
            "Give the market that it was cleared from, or clear this market again"
        )
    return capacity


@collector_paused()
def _faults(capacity: Capacity, settlement: Settlement | Plan) -> list[str]:
    market = capacity.market
    if isinstance(settlement, Plan):
        return _faults(capacity, settlement.settlement) or check_live(market, settlement)
    if faults := list(check_identity(market, settlement)):
        return faults
    ledger = Ledger(capacity, settlement)
    # The later checks look tasks up by id, so they need this one to have passed.
    if faults := list(check_lists(ledger)):
        return faults
    check_model = check_antennas if isinstance(market, AntennaMarket) else check_pooled
    of_ladders = check_ladders(ledger) if settlement.rules.price == "customer" else ()
    return [
        *check_clock(market, settlement),
        *check_model(ledger),
        *of_ladders,
        *check_sums(ledger),
    ]
