"""Checks a settlement by plain arithmetic. Only `proof` uses the engine, and it is asked apart."""

from clearing.audit.antennas import check_antennas
from clearing.audit.ledger import check_clock, check_identity, check_lists, check_sums
from clearing.audit.pooled import check_pooled
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind
from clearing.errors import InputError
from clearing.runtime import collector_paused


@collector_paused()
def audit(market: Market, settlement: Settlement) -> list[str]:
    """Every fault found, in words. An empty list means that the settlement passed."""
    if faults := list(check_identity(market, settlement)):
        return faults
    tasks = {task.id: task for task in market.tasks}
    # The later checks look tasks up by id, so they need this one to have passed.
    if faults := list(check_lists(tasks, settlement)):
        return faults
    if isinstance(market, AntennaMarket):
        of_the_model = check_antennas(market, tasks, settlement)
    else:
        of_the_model = check_pooled(market, tasks, settlement)
    return [*check_clock(market, settlement), *of_the_model, *check_sums(tasks, settlement)]


def check_sound(market: Market, settlement: Settlement) -> None:
    check_kind(market, Market)
    check_kind(settlement, Settlement)
    if faults := audit(market, settlement):
        others = f", and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        raise InputError(
            f"the settlement fails the audit ({faults[0]}{others}). "
            "Give the market that it was cleared from, or clear this market again"
        )
