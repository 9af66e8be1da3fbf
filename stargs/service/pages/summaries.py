"""The little of a bidder's result that a page needs. A large one is read in its own process."""

import json
from decimal import Decimal
from typing import NamedTuple

from clearing.contracts import money
from stargs.protocol.bids import ExplainedBid, Result, WonContact


class Summary(NamedTuple):
    bids: int
    won: int
    won_gb: Decimal
    total: Decimal
    contacts: list[WonContact]
    rows: list[tuple[ExplainedBid, list[WonContact]]]  # of one page, with the winners first


def summarise(result_json: bytes, skipped: int, size: int) -> Summary:
    result = Result.model_validate_json(result_json)
    sizes_gb = [bid.size_gb for bid in result.bids if bid.outcome == "won" and bid.size_gb]
    shown = sorted(result.bids, key=lambda bid: bid.outcome != "won")[skipped : skipped + size]
    contacts_of: dict[str, list[WonContact]] = {bid.name: [] for bid in shown}
    for contact in result.contacts:
        for name in contacts_of.keys() & contact.bids:
            contacts_of[name].append(contact)
    rows = [(bid, contacts_of[bid.name]) for bid in shown]
    won = sum(bid.outcome == "won" for bid in result.bids), money.total(sizes_gb)
    return Summary(len(result.bids), *won, result.total, result.contacts, rows)


def statement_line(result_json: bytes) -> bytes:
    return f"{json.loads(result_json)['statement']}\n".encode()
