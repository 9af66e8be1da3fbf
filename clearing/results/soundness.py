"""The gate in front of every result: nobody should bill from a settlement that fails the audit."""

from clearing.audit import audit
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind
from clearing.errors import InputError


def check_sound(market: Market, settlement: Settlement) -> None:
    check_kind(market, Market)
    check_kind(settlement, Settlement)
    if faults := audit(market, settlement):
        others = f", and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        raise InputError(
            f"the settlement fails the audit ({faults[0]}{others}). "
            "Give the market that it was cleared from, or clear this market again"
        )
