"""From a closed round's bids to tasks, and from their settlement to what each bidder is told."""

import hmac
import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import pydantic_core

from broker.rounds.bids import Entry
from broker.rounds.records import OPERATOR, Private, Round, StoredBid
from clearing.contracts import money
from clearing.documents.reading import parse_market, parse_settlement
from clearing.results.bills import round_to_unit
from clearing.results.brief import in_brief, share_in_brief
from clearing.results.rows import Clock, Ladder, Outcome, PlannedContact
from clearing.results.view import View, view_of, views_by_customer
from stargs.exporting.text import spelled
from stargs.inputs.values.supply import Horizon
from stargs.protocol.signing import Addressee, Signer

_TASK_ID_CHARACTERS = 24
_SHUT_OUT = "It took no part: by the close, your account could use none of its stations."


class Entered(NamedTuple):
    task: str
    bid: StoredBid
    terms: dict[str, Any]


def task_id(secret: str, account: str, name: str) -> str:
    """Ids break ties, so each is keyed with the round's secret, and shown only with the result.

    Sending a bid again, or under another name, therefore cannot improve its chances.
    """
    code = hmac.digest(secret.encode(), f"{account}/{name}".encode(), "sha256")
    return code.hex()[:_TASK_ID_CHARACTERS]


def entered(secret: str, entry: Entry) -> Iterator[Entered]:
    for bid in entry.bids:
        task = task_id(secret, entry.account, bid.name)
        yield Entered(task, bid, pydantic_core.from_json(bid.terms))


def usable_stations(
    named: Sequence[str] | None, limit: Sequence[str] | None, offered: Collection[str]
) -> list[str] | None:
    """Those that a bid names, within its account's limit. None is any station."""
    if named is None and (limit is None or set(limit).issuperset(offered)):
        return None
    return [name for name in named or offered if limit is None or name in limit]


def market_with_bids(market: bytes, round_: Round, entries: Sequence[Entry]) -> bytes:
    """A bid takes no part if its account has since lost every station that it could use."""
    # A market is written with only such fractions as a float keeps exactly.
    values: dict[str, Any] = json.loads(market)
    offered = [station["id"] for station in values["stations"]]
    for entry in entries:
        for task, _, terms in entered(round_.secret, entry):
            stations = usable_stations(terms.get("stations"), entry.stations, offered)
            if stations != []:
                first, last = _slots(round_, terms)
                fields = {"id": task, **terms, "arrival": first, "deadline": last}
                fields |= {"stations": stations} if stations else {}
                values["tasks"].append({**fields, "customer": entry.customer})
    return pydantic_core.to_json(values)


def _slots(round_: Round, terms: dict[str, Any]) -> tuple[int, int]:
    instants = (datetime.fromisoformat(terms[name]) for name in ("arrival", "deadline"))
    return Horizon(round_.start, round_.slot_seconds, 0).slots_inside(*instants)


Sale = Sequence[str]  # a task that won or was booked late, with these fields as text
_SALE_FIELDS = ("name", "satellite", "state", "payment", "credit")


class Share(NamedTuple):
    """A Result, a view or a list of Sale, as JSON, and the account that may read it."""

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
    whole = view_of(cleared_market, settled)
    shares = [Share("view", OPERATOR, whole.to_json())]
    offered = [station.id for station in cleared_market.stations]
    for entry in entries:
        if not entry.bids:
            continue
        bids = {each.bid.name: each for each in entered(round_.secret, entry)}
        view = views.get(entry.customer) or view_without_tasks(round_, entry.customer)
        view = view.renamed({each.task: name for name, each in bids.items()})
        cleared = [cleared_bid(bids[outcome.task], outcome) for outcome in view.outcomes]
        explanations = [in_brief(outcome, view) for outcome in view.outcomes]
        for each in bids.values():
            if usable_stations(each.terms.get("stations"), entry.stations, offered) == []:
                cleared.append(_shut_out(round_, each))
                explanations.append(_SHUT_OUT)
        contacts = sorted((won_contact(view, c) for c in view.contacts), key=lambda c: c["start"])
        to = Addressee(round=round_.id, bidder=entry.bidder_id, account=entry.account)
        result = signed_result(round_, signer, to, cleared, explanations, contacts, *view.ladders)
        shares.append(Share("result", entry.account, result))
        shares.append(Share("view", entry.account, view.to_json()))
        shares.append(Share("sales", entry.account, _sales_json(sales_in(view.outcomes))))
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
    ladder: Ladder | None = None,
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
    explained = {}
    if ladder:
        statement["ladder"] = margins = list(map(money.plain, ladder.margins))
        shown = {"levels": ladder.levels, "margins": margins, "share": ladder.share}
        explained["ladder"] = {**shown, "explanation": share_in_brief(ladder)}
    pairs = zip(cleared, explanations, strict=True)
    result = {
        "bids": [{**bid, "explanation": explanation} for bid, explanation in pairs],
        "contacts": contacts,
        "total": money.plain(total),
        "due": money.plain(round_to_unit(total, round_.currency)),
        "currency": round_.currency,
        **explained,
        "statement": signer.sign(statement),
    }
    return pydantic_core.to_json(result)


def sales_in(outcomes: Iterable[Outcome]) -> list[Sale]:
    return [
        (
            row.task,
            row.satellite,
            row.state or "booked",
            *map(amount_text, (row.payment, row.credit)),
        )
        for row in outcomes
        if row.outcome == "won"
    ]


def _sales_json(sales: Sequence[Sale]) -> bytes:
    """In named columns, since an invoice reads hundreds of thousands."""
    columns = {field: [sale[at] for sale in sales] for at, field in enumerate(_SALE_FIELDS)}
    return pydantic_core.to_json({"version": 1, **columns})


def stored_sales(stored: bytes) -> list[Sale]:
    columns = pydantic_core.from_json(stored)
    return list(zip(*(columns[field] for field in _SALE_FIELDS), strict=True))


def amount_text(number: Decimal | None) -> str:
    return money.plain(number) if number else "0"


def cleared_bid(as_entered: Entered, outcome: Outcome) -> dict[str, Any]:
    has_won = outcome.outcome == "won"
    return {
        "name": as_entered.bid.name,
        **as_entered.terms,
        "satellite": outcome.satellite,
        "size_gb" if outcome.minutes is None else "minutes": spelled(outcome.quantity),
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


def _shut_out(round_: Round, as_entered: Entered) -> dict[str, Any]:
    task, bid, terms = as_entered
    first, last = _slots(round_, terms)
    place = {"sequence": bid.sequence, "task": task, "first_slot": first, "last_slot": last}
    prices = dict.fromkeys(("unit_price", "payment", "price_to_beat"))
    return {"name": bid.name, **terms, **place, "outcome": "lost", "reason": "no_contact", **prices}


def view_without_tasks(round_: Round, customer: str) -> View:
    slots = int((round_.end - round_.start).total_seconds()) // round_.slot_seconds
    terms = round_.currency, round_.reserve_price, round_.price_rule, round_.on_antennas
    clock = Clock(round_.start, round_.slot_seconds, slots)
    return View(customer, clock, *terms, [], [], reserve_per_minute=round_.reserve_per_minute)


def won_contact(view: View, contact: PlannedContact) -> dict[str, Any]:
    return {
        "station": contact.station,
        "antenna": contact.antenna,
        "satellite": contact.satellite,
        "start": view.clock.time_of(contact.first_slot),
        "end": view.clock.time_of(contact.last_slot + 1),
        "volume_gb": spelled(contact.volume_gb),
        **({"minutes": spelled(contact.minutes)} if contact.minutes else {}),
        "bids": [load.task for load in contact.loads],
    }
