"""Whether a statement keeps the promises of a bidder's receipts. It trusts only the keys."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from clearing.contracts import money
from clearing.contracts.bids import TERMS
from clearing.errors import quoted
from stargs.exporting.text import spelled
from stargs.inputs.values.supply import Horizon
from stargs.protocol.bids import ClearedBid
from stargs.protocol.signing import Receipt, Statement, Verifier

Signed = TypeVar("Signed", Receipt, Statement)


class Verdict(NamedTuple):
    faults: list[str]
    receipts: int = 0  # those of the statement's round and bidder
    bids: int = 0


def check_receipts(round_id: str, receipts: Iterable[str], statement: str, keys: Any) -> Verdict:
    """Receipts of other rounds and bidders may be among them, unless there are no others."""
    verifier = Verifier(keys)
    stated = _opened(verifier, Statement, statement)
    if stated is None or stated.round != round_id:
        return Verdict(["the statement is not one of this round that these keys have signed"])
    opened = [_opened(verifier, Receipt, receipt) for receipt in receipts]
    faults = [
        f"receipt {number:,} is not one that these keys have signed"
        for number, receipt in enumerate(opened, 1)
        if receipt is None
    ]
    own = [r for r in opened if r and (r.round, r.bidder) == (stated.round, stated.bidder)]
    if opened and not own:
        faults.append(f"no receipt is of this round and of the bidder {quoted(stated.bidder)}")
    if any(receipt.account != stated.account for receipt in own):
        faults.append("some receipts are of another account that had the same id")
    latest = {receipt.name: receipt for receipt in sorted(own, key=lambda r: r.sequence)}
    cleared = {bid.name: bid for bid in stated.bids}
    for name in sorted(latest.keys() | cleared.keys()):
        causes = _disagreements(latest.get(name), cleared.get(name), stated)
        faults += [f"bid {quoted(name)} {cause}" for cause in causes]
    if len(cleared) < len(stated.bids):
        faults.append("the statement lists a bid twice")
    if stated.total != money.total(bid.payment for bid in stated.bids if bid.payment):
        faults.append("the total is not the sum of the payments")
    return Verdict(faults, len(own), len(cleared))


def _opened(verifier: Verifier, kind: type[Signed], signed: str) -> Signed | None:
    try:
        return kind.model_validate_json(verifier.payload(signed) or b"")
    except ValidationError:
        return None


def _disagreements(
    receipt: Receipt | None, bid: ClearedBid | None, statement: Statement
) -> Iterator[str]:
    if bid is None:
        if receipt and receipt.action == "place":
            yield "was dropped: it was not cleared, and no receipt shows that it was withdrawn"
    elif receipt is None:
        yield "was cleared, but there is no receipt for it"
    elif receipt.action == "withdraw" and bid.sequence <= receipt.sequence:
        yield "was cleared, although its last receipt withdraws it"
    elif bid.sequence > receipt.sequence:
        yield f"was cleared as of change {bid.sequence:,}, but there is no receipt for that change"
    else:
        yield from _alterations(receipt, bid, statement)
        owed = None
        if bid.outcome == "won" and bid.unit_price is not None and bid.unit_price <= receipt.bid:
            owed = money.times(bid.unit_price, bid.quantity)
        if bid.payment != owed:
            yield "is not charged a price, at most its bid, times its size or minutes"


def _alterations(receipt: Receipt, bid: ClearedBid, statement: Statement) -> Iterator[str]:
    for field in TERMS:
        if (promised := getattr(receipt, field)) != (cleared := getattr(bid, field)):
            now, before = (quoted(spelled(value)) for value in (cleared, promised))
            yield f"was altered: {field} is {now}, but its receipt has {before}"
    slots = Horizon(statement.start, statement.slot_seconds, 0).slots_inside
    if (bid.first_slot, bid.last_slot) != slots(bid.arrival, bid.deadline):
        yield "was altered: its slots are not those between its arrival and its deadline"
