"""From a closed round's bids to tasks, and from their settlement to what each bidder is told."""

import hmac
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

import pydantic_core

from broker.rounds.bids import Bids, Entry
from broker.rounds.plans import Plans
from broker.rounds.records import OPERATOR, Bidder, Private, Round, StoredBid
from broker.rounds.script import Conflict, Missing
from broker.rounds.store import Rounds
from clearing.contracts import money
from clearing.documents.reading import parse_market, parse_settlement
from clearing.results.bills import bills_of, round_to_unit
from clearing.results.brief import in_brief
from clearing.results.live import Update, updated
from clearing.results.rows import Clock, Outcome, PlannedContact
from clearing.results.view import View, view_of, views_by_customer
from stargs.exporting.formats import FileFormat, Table
from stargs.exporting.text import spelled
from stargs.inputs.values.supply import Horizon
from stargs.protocol.plans import CHANGES, TaskChange
from stargs.protocol.signing import Addressee, Signer
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.rounds.receipts import Keyring, addressee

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


class Export(NamedTuple):
    data: bytes
    cautions: list[str]  # what whoever saves it should be told


# A task that won or was booked late: its name, satellite, state, payment and credit, as text.
Sale = Sequence[str]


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
        view = views.get(entry.customer) or _without_tasks(round_, entry.customer)
        view = view.renamed({each.task: name for name, each in bids.items()})
        cleared = [_cleared(bids[outcome.task], outcome) for outcome in view.outcomes]
        explanations = [in_brief(outcome, view) for outcome in view.outcomes]
        for each in bids.values():
            if usable_stations(each.terms.get("stations"), entry.stations, offered) == []:
                cleared.append(_shut_out(round_, each))
                explanations.append(_SHUT_OUT)
        contacts = sorted((_contact(view, c) for c in view.contacts), key=lambda c: c["start"])
        to = Addressee(round=round_.id, bidder=entry.bidder_id, account=entry.account)
        result = signed_result(round_, signer, to, cleared, explanations, contacts)
        shares.append(Share("result", entry.account, result))
        shares.append(Share("view", entry.account, view.to_json()))
        shares.append(Share("sales", entry.account, pydantic_core.to_json(_sales(view.outcomes))))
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


def rendered(
    view: bytes | View,
    updates: Sequence[bytes],
    round_: Round,
    names: Mapping[str, str],
    table: Table,
    file_format: FileFormat,
) -> Export:
    """`names` are the bidders' own for the tasks that the view has by id."""
    from stargs.exporting.rendering import InRound, cautions, render

    view = live(view, updates)
    data = render(view, file_format, table, InRound(round_.id, names))
    return Export(data, list(cautions(view, (table,))))


def live(view: bytes | View, updates: Sequence[bytes]) -> View:
    """From what `Results.stored_view` gives."""
    view = view if isinstance(view, View) else View.from_json(view)
    return updated(view, map(Update.from_json, updates))


def _sales(outcomes: Iterable[Outcome]) -> list[Sale]:
    return [
        (row.task, row.satellite, row.state or "booked", *map(_amount, (row.payment, row.credit)))
        for row in outcomes
        if row.outcome == "won"
    ]


def _amount(number: Decimal | None) -> str:
    return money.plain(number) if number else "0"


def _live_result(
    result: bytes,
    view: bytes | View,
    updates: Sequence[bytes],
    told: Sequence[bytes],
    round_: Round,
) -> bytes:
    """The statement stays as it was signed."""
    values, view = pydantic_core.from_json(result), live(view, updates)
    bids = {bid["name"]: bid for bid in values["bids"]}
    outcomes = {row.task: row for row in view.outcomes}
    for change in (change for text in told for change in CHANGES.validate_json(text)):
        if isinstance(change, TaskChange) and change.name in bids:
            bids[change.name]["explanation"] += f" {change.explanation}"
        elif isinstance(change, TaskChange):
            bids[change.name] = _booked(change, outcomes[change.name], view)
    for row in view.outcomes:
        if row.state and row.task in bids:
            bids[row.task] |= {"state": row.state, "credit": _amount(row.credit)}
    (bill,) = bills_of(view)
    contacts = (
        _contact(view, row)
        | {"id": f"{round_.id}-{row.id}", "revision": row.revision, "state": row.state}
        for row in view.contacts
    )
    values |= {
        "bids": [bids[name] for name in sorted(bids)],
        "contacts": sorted(contacts, key=itemgetter("start")),
        "total": money.plain(bill.exact),
        "due": money.plain(bill.due),
        "credit": money.plain(money.total(row.credit for row in bill.lines if row.credit)),
        "revision": view.revision,
    }
    return pydantic_core.to_json(values)


def _booked(change: TaskChange, outcome: Outcome, view: View) -> dict[str, Any]:
    last = min(outcome.deadline, view.clock.slots - 1)
    times = {
        "arrival": view.clock.time_of(outcome.arrival),
        "deadline": view.clock.time_of(last + 1),
    }
    terms = {**times, **({"stations": outcome.stations} if outcome.stations else {})}
    entry = Entered(change.task, StoredBid(change.name, 0, 0, ""), terms)
    return _cleared(entry, outcome) | {"explanation": change.explanation, "late": True}


def _cleared(as_entered: Entered, outcome: Outcome) -> dict[str, Any]:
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


def _without_tasks(round_: Round, customer: str) -> View:
    slots = int((round_.end - round_.start).total_seconds()) // round_.slot_seconds
    terms = round_.currency, round_.reserve_price, round_.price_rule, round_.on_antennas
    clock = Clock(round_.start, round_.slot_seconds, slots)
    return View(customer, clock, *terms, [], [], reserve_per_minute=round_.reserve_per_minute)


def _contact(view: View, contact: PlannedContact) -> dict[str, Any]:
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


class Results:
    """Reads one reader's part of a settled round, and never the whole settlement for it."""

    def __init__(self, rounds: Rounds, bids: Bids, plans: Plans, keyring: Keyring) -> None:
        self._rounds, self._bids, self._plans, self._keyring = rounds, bids, plans, keyring

    def json(self, round_id: str, bidder: Bidder) -> bytes:
        round_, result = self._read(round_id, "result", bidder.account)
        result = result or signed_result(round_, self._keyring.signer, addressee(round_id, bidder))
        # The changes are read first, so that the view has every task that they name.
        told = self._plans.changes(round_id, bidder.account) if round_.revision else []
        view, updates = self.stored_view(round_, bidder) if told else (None, [])
        if view is None:
            return result
        amend = apart_if(not offload.is_small(result), _live_result)
        return amend(result, view, updates, told, round_)

    def file(
        self, round_id: str, bidder: Bidder | None, table: Table, file_format: FileFormat
    ) -> Export:
        """A bidder's own plan or bill, or for the operator everyone's."""
        round_ = self._settled(round_id)
        view, updates = self.stored_view(round_, bidder)
        if view is None:
            self._rounds.find(round_id)  # in case it was deleted just now
            raise Missing("you had no bid in this round")
        names = self._names(round_) if bidder is None and table == "bills" else {}
        export = apart_if(isinstance(view, bytes) and not offload.is_small(view), rendered)
        return export(view, updates, round_, names, table, file_format)

    def stored_view(
        self, round_: Round, bidder: Bidder | None
    ) -> tuple[bytes | View | None, list[bytes]]:
        """The reader's view of the settlement, if it has any part in the round, and the updates."""
        reader = bidder.account if bidder else OPERATOR
        updates = self._plans.updates(round_.id, reader) if round_.revision else []
        view = self._rounds.private(round_.id, "view", reader)
        if view is None and updates and bidder:
            return _without_tasks(round_, self._plans.customer(round_.id, bidder)), updates
        return view, updates

    def sales(self, round_: Round, bidder: Bidder | None) -> Iterator[tuple[str, Iterable[Sale]]]:
        """Each customer's tasks as they now stand: the bidder's own, or everyone's."""
        for account, customer in self._bids.customers(round_.id).items():
            if bidder is None or bidder.account == account:
                sales = {sale[0]: sale for sale in self._sold(round_.id, account)}
                for stored in self._plans.updates(round_.id, account) if round_.revision else ():
                    sales |= {sale[0]: sale for sale in _sales(Update.from_json(stored).outcomes)}
                yield customer, sales.values()

    def _sold(self, round_id: str, account: str) -> list[Sale]:
        if stored := self._rounds.private(round_id, "sales", account):
            sales: list[Sale] = pydantic_core.from_json(stored)
            return sales
        view = self._rounds.private(round_id, "view", account)  # all that record format 2 has
        return _sales(View.from_json(view).outcomes) if view else []

    def _names(self, round_: Round) -> dict[str, str]:
        names = {
            task_id(round_.secret, entry.account, bid.name): bid.name
            for entry in self._bids.entries(round_.id)
            for bid in entry.bids
        }
        for text in self._plans.changes(round_.id, OPERATOR):
            names |= {c.task: c.name for c in CHANGES.validate_json(text) if c.subject == "task"}
        return names

    def _settled(self, round_id: str) -> Round:
        if (round_ := self._rounds.find(round_id)).state != "settled":
            raise Conflict(f"no result: the round's state is {round_.state}")
        return round_

    def _read(self, round_id: str, kind: Private, account: str) -> tuple[Round, bytes | None]:
        self._settled(round_id)
        stored = self._rounds.private(round_id, kind, account)
        # Asked again, so that a round deleted just now does not pass for one without these bids.
        return self._rounds.find(round_id), stored
