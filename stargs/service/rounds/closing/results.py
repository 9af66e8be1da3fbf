"""Cutting a settlement into what each bidder is told."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import pydantic_core

from broker.rounds.bids import Entry
from broker.rounds.records import OPERATOR, Private, Round
from clearing.contracts import money
from clearing.documents.reading import parse_market, parse_settlement
from clearing.results.bills import round_to_unit
from clearing.results.brief import in_brief
from clearing.results.rows import Outcome, PlannedContact
from clearing.results.view import View, view_of, views_by_customer
from stargs.exporting.formats import FileFormat, Table
from stargs.exporting.text import spelled
from stargs.protocol.signed import Addressee
from stargs.protocol.signing import Signer
from stargs.service.rounds.closing.tasks import Entered, entered


class Share(NamedTuple):
    """A Result or a view of the settlement, as JSON, and the account that may read it."""

    kind: Private
    account: str
    document: bytes


def divide(
    round_: Round, signer: Signer, entries: Sequence[Entry], market: bytes, settlement: bytes
) -> tuple[dict[str, str], list[Share]]:
    """The round's summary, and each reader's shares.

    They come from the market that was cleared, so a statement cannot hide a bid lost on the way.
    """
    cleared_market, settled = parse_market(market), parse_settlement(settlement)
    round_ = round_.model_copy(update={"market_digest": settled.market_digest})
    views = views_by_customer(cleared_market, settled)
    shares = [Share("view", OPERATOR, view_of(cleared_market, settled).to_json())]
    for entry in entries:
        if view := views.get(entry.customer):
            bids = {each.bid.name: each for each in entered(round_.secret, entry)}
            view = view.renamed({each.task: name for name, each in bids.items()})
            cleared = [_cleared(bids[outcome.task], outcome) for outcome in view.outcomes]
            explanations = [in_brief(outcome, view) for outcome in view.outcomes]
            contacts = sorted((_contact(view, c) for c in view.contacts), key=lambda c: c["start"])
            addressee = Addressee(round=round_.id, bidder=entry.bidder_id, account=entry.account)
            result = signed_result(round_, signer, addressee, cleared, explanations, contacts)
            shares.append(Share("result", entry.account, result))
            shares.append(Share("view", entry.account, view.to_json()))
    summary = {
        "market_digest": settled.market_digest,
        "winners": str(len(settled.plain("winners"))),
        "revenue": money.plain(settled.revenue),
    }
    return summary, shares


def signed_result(
    round_: Round,
    signer: Signer,
    addressee: Addressee,
    cleared: Sequence[dict[str, Any]] = (),
    explanations: Sequence[str] = (),
    contacts: Sequence[dict[str, Any]] = (),
) -> bytes:
    """A Result as JSON. One with no bids has a statement too: it says that none was cleared."""
    total = money.total(Decimal(bid["payment"] or 0) for bid in cleared)
    statement = {
        "format": "stargs.statement/1",
        **addressee.model_dump(),
        **round_.model_dump(include={"market_digest", "start", "slot_seconds"}),
        "bids": cleared,
        "total": money.plain(total),
    }
    pairs = zip(cleared, explanations, strict=True)
    result = {
        "bids": [{**bid, "explanation": explanation} for bid, explanation in pairs],
        "contacts": contacts,
        "total": money.plain(total),
        "due": money.plain(round_to_unit(total, round_.currency)),
        "currency": round_.currency,
        "statement": signer.sign(statement),
    }
    return pydantic_core.to_json(result)


def rendered(view: bytes, table: Table, file_format: FileFormat) -> bytes:
    from stargs.exporting.rendering import render

    return render(View.from_json(view), file_format, table)


def _cleared(as_entered: Entered, outcome: Outcome) -> dict[str, Any]:
    has_won = outcome.outcome == "won"
    return {
        "name": as_entered.bid.name,
        "satellite": outcome.satellite,
        "arrival": as_entered.terms["arrival"],
        "deadline": as_entered.terms["deadline"],
        "size_gb": spelled(outcome.size_gb),
        "bid": spelled(outcome.bid),
        "sequence": as_entered.bid.sequence,
        "task": as_entered.task,
        "first_slot": outcome.arrival,
        "last_slot": outcome.deadline,
        "outcome": "won" if has_won else "lost",
        "reason": None if has_won else outcome.outcome,
        "unit_price": spelled(outcome.unit_price),
        "payment": spelled(outcome.payment),
        "price_to_beat": spelled(outcome.price_to_beat),
    }


def _contact(view: View, contact: PlannedContact) -> dict[str, Any]:
    return {
        "station": contact.station,
        "antenna": contact.antenna,
        "satellite": contact.satellite,
        "start": view.clock.time_of(contact.first_slot),
        "end": view.clock.time_of(contact.last_slot + 1),
        "volume_gb": spelled(contact.volume_gb),
        "bids": [load.task for load in contact.loads],
    }
