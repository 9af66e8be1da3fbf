"""Reading a settled round: a bidder's result, and plans and bills, as events have left them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import pydantic_core

from broker.rounds.bids import Bids
from broker.rounds.plans import Plans
from broker.rounds.records import OPERATOR, Bidder, Private, Round, StoredBid
from broker.rounds.script import Conflict, Missing
from broker.rounds.store import Rounds
from clearing.contracts import money
from clearing.results.bills import bills_of
from clearing.results.live import Update, updated
from clearing.results.rows import Outcome
from clearing.results.view import View
from stargs.exporting.formats import FileFormat, Table
from stargs.protocol.plans import CHANGES, TaskChange
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.rounds.receipts import Keyring, addressee
from stargs.service.rounds.statements import (
    Entered,
    Sale,
    amount_text,
    cleared_bid,
    sales_in,
    signed_result,
    stored_sales,
    task_id,
    view_without_tasks,
    won_contact,
)


class Export(NamedTuple):
    data: bytes
    cautions: list[str]  # what whoever saves it should be told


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
            bids[row.task] |= {"state": row.state, "credit": amount_text(row.credit)}
    (bill,) = bills_of(view)
    contacts = (
        won_contact(view, row)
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
    return cleared_bid(entry, outcome) | {"explanation": change.explanation, "late": True}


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
            return view_without_tasks(round_, self._plans.customer(round_.id, bidder)), updates
        return view, updates

    def sales(
        self, round_: Round, bidder: Bidder | None
    ) -> Iterator[tuple[str, str, Iterable[Sale]]]:
        """An account, its customer and its tasks as they now stand: the bidder's, or everyone's."""
        for account, customer in self._bids.customers(round_.id).items():
            if bidder is None or bidder.account == account:
                sales = {sale[0]: sale for sale in self._sold(round_.id, account)}
                for stored in self._plans.updates(round_.id, account) if round_.revision else ():
                    sales |= {sale[0]: sale for sale in sales_in(Update.from_json(stored).outcomes)}
                yield account, customer, sales.values()

    def _sold(self, round_id: str, account: str) -> list[Sale]:
        if stored := self._rounds.private(round_id, "sales", account):
            return stored_sales(stored)
        view = self._rounds.private(round_id, "view", account)  # all that record format 2 has
        return sales_in(View.from_json(view).outcomes) if view else []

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
