"""Applying events to settled rounds, and wording their changes for each reader.

A process keeps the live plans that it has used, and brings one up to date from the stored events.
It only ever tries an event on a plan: what is kept comes back from the store.
"""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

import pydantic_core
from pydantic import BaseModel

from broker.rounds.bids import Bids
from broker.rounds.plans import Amended, Plans, Told, Turn
from broker.rounds.records import OPERATOR, Round, milliseconds_of
from broker.rounds.store import Rounds
from clearing.contracts import money, plan
from clearing.contracts.market import AntennaMarket
from clearing.contracts.plan import Amendment, Event, Hold, LiveContact, Policy
from clearing.contracts.rows import united
from clearing.documents.reading import parse_market
from clearing.results.live import Update, cause_of, fate_of, in_words, update_of
from clearing.results.rows import Clock
from clearing.runtime import collector_paused
from stargs.inputs.bookings.ledgers import Use
from stargs.inputs.values.names import Directory
from stargs.protocol.plans import Change, ContactChange, Outage, TaskChange
from stargs.protocol.signing import Signer
from stargs.service.rounds.holdings import Holdings, as_holds, stored_settlement
from stargs.service.rounds.receipts import Keyring
from stargs.service.rounds.statements import entered, market_with_bids

if TYPE_CHECKING:  # the engine is loaded only by a process that needs it
    from clearing.live.state import LivePlan

_MOST_TASKS_KEPT = 200_000
_LEAST_TASKS_COUNTED = 5000  # since a plan with few tasks still has its passes


@dataclass(frozen=True, slots=True)
class Owner:
    account: str
    name: str


class _Stored(BaseModel):
    version: Literal[1] = 1
    amendment: Amendment
    booker: Owner | None


@dataclass
class Kept:
    """A round's plan after so many of its events."""

    plan: "LivePlan"
    owners: dict[str, Owner]  # of each task
    events: int = 0
    used: float = field(default_factory=time.monotonic)
    late: Counter[str] = field(default_factory=Counter)  # bookings, by account
    # Of each other round: what it was when they were worked out, and its holds in this one.
    holds: dict[str, tuple[object, list[Hold]]] = field(default_factory=dict)


class LivePlans:
    def __init__(self, rounds: Rounds, bids: Bids, plans: Plans, keyring: Keyring) -> None:
        self.rounds, self.bids, self.store, self.keyring = rounds, bids, plans, keyring
        self.holdings = Holdings(rounds, plans)
        self._kept: dict[tuple[str, int], Kept] = {}  # by round and retries
        self._in_use, self._loading = threading.Lock(), threading.Lock()

    @contextmanager
    def work(self, dry_run: bool = False) -> Iterator["Work"]:
        with self._in_use, self.store.turn() as turn, ExitStack() as trials:
            yield Work(self, turn, trials, dry_run)

    def prepare(self, round_: Round, settlement: bytes | None = None) -> Kept:
        """Load a plan without keeping any event waiting. A round that is closed needs its own."""
        if (kept := self._kept.get(attempt := (round_.id, round_.retries))) is None:
            with self._loading:
                kept = self._kept.get(attempt) or self._load(round_, settlement)
                self._kept = self._most_recent({**self._kept, attempt: kept})
        kept.used = time.monotonic()
        return kept

    def kept(self, round_: Round, settlement: bytes | None = None) -> Kept:
        """Only in `work`, and once for each round."""
        kept = self.prepare(round_, settlement)
        for stored in self.store.events(round_.id, kept.events, round_.events):
            event = _Stored.model_validate_json(stored)
            kept.plan.adopt(event.amendment)
            kept.events += 1
            if event.booker:
                kept.owners[event.amendment.tasks[0].task] = event.booker
                kept.late[event.booker.account] += 1
        return kept

    def forget(self, round_: Round) -> None:
        with self._loading:
            self._kept.pop((round_.id, round_.retries), None)

    @staticmethod
    def _most_recent(plans: dict[tuple[str, int], Kept]) -> dict[tuple[str, int], Kept]:
        recent: dict[tuple[str, int], Kept] = {}
        tasks = 0
        for attempt, kept in sorted(plans.items(), key=lambda pair: pair[1].used, reverse=True):
            tasks += max(len(kept.owners), _LEAST_TASKS_COUNTED)
            if tasks <= _MOST_TASKS_KEPT or not recent:
                recent[attempt] = kept
        return recent

    @collector_paused()
    def _load(self, round_: Round, settlement: bytes | None) -> Kept:
        from clearing.engine.loading import load_model
        from clearing.live.state import LivePlan

        load_model("antennas")
        entries = self.bids.entries(round_.id)
        market = parse_market(market_with_bids(self.rounds.market(round_.id), round_, entries))
        assert isinstance(market, AntennaMarket)
        policy = Policy(**{name: getattr(round_, name) for name in Policy.model_fields})
        owners = {
            each.task: Owner(entry.account, each.bid.name)
            for entry in entries
            for each in entered(round_.secret, entry)
        }
        settled = stored_settlement(settlement or self.rounds.settlement(round_.id))
        return Kept(LivePlan(market, settled, policy), owners)


@dataclass
class _Draft:
    """All that one request does to one round."""

    round: Round
    kept: Kept
    events: list[bytes] = field(default_factory=list)
    booker: tuple[str, str, str] | None = None
    updates: dict[str, list[Update]] = field(default_factory=lambda: defaultdict(list))
    changes: dict[str, list[Change]] = field(default_factory=lambda: defaultdict(list))


class Work:
    """The events of one request. Nothing is stored before `sealed` is given to the store."""

    def __init__(self, live: LivePlans, turn: Turn, trials: ExitStack, dry_run: bool) -> None:
        self.turn, self._live, self._trials = turn, live, trials
        self._signer: Signer | None = None if dry_run else live.keyring.signer
        self._drafts: dict[str, _Draft] = {}
        self.credits: dict[str | None, Decimal] = {}

    def kept(self, round_: Round, settlement: bytes | None = None) -> Kept:
        if round_.id not in self._drafts:
            self._drafts[round_.id] = _Draft(round_, kept := self._live.kept(round_, settlement))
            self._trials.enter_context(kept.plan.trial())
        return self._drafts[round_.id].kept

    @collector_paused()
    def apply(
        self, round_: Round, event: Event, booker: Owner | None = None, avoid: Sequence[Use] = ()
    ) -> None:
        """Raises InputError if the rules refuse it."""
        from clearing.live import apply

        kept, draft = self.kept(round_), self._drafts[round_.id]
        held = [*self._holds(draft), *(as_holds(kept.plan.supply, avoid) if avoid else ())]
        # The store's clock may have been set back.
        at = max(event.at, kept.plan.known_at or event.at)
        before = dict(kept.plan.contacts)
        amendment = apply(kept.plan, event.model_copy(update={"at": at, "held": held}))
        draft.events.append(_Stored(amendment=amendment, booker=booker).model_dump_json().encode())
        owners = {task: kept.owners.get(task) or booker for task in _tasks_in(amendment, before)}
        names: dict[str, dict[str, str]] = defaultdict(dict)
        for task, owner in owners.items():
            assert owner is not None
            names[owner.account][task] = owner.name
        for reader, own in ((OPERATOR, None), *names.items()):
            update = update_of(kept.plan.supply, amendment, before, kept.plan.requested, own)
            if update.contacts or update.outcomes:
                draft.updates[reader].append(update)
                draft.changes[reader] += self._contact_changes(draft, amendment, update, before)
        self._tell_of_tasks(draft, amendment, owners)
        if booker and isinstance(event, plan.LateBooking):
            customer = str(event.task.customer)
            draft.booker = booker.account, customer, customer.partition("/")[0]

    def apply_outages(
        self, round_: Round, outages: Sequence[Outage], settlement: bytes | None = None
    ) -> None:
        """Those of them that concern the round. No task is rescued from one into the next."""
        antennas = self._live.holdings.antennas(round_.id)
        stations = Directory("station", antennas)
        events = [
            plan.Outage(at=self.turn.now, **outage.model_dump(exclude={"reported_at"}) | place)
            for outage in outages
            for place in ({"station": name} for name in sorted(stations.meanings(outage.station)))
            if (outage.antenna or 1) <= antennas[place["station"]]
        ]
        uses = [Use(event.station, event.start, event.end, event.antenna) for event in events]
        for number, event in enumerate(events, 1):
            live = self.kept(round_, settlement).plan
            if live.knows(event) or live.hold_of(event).station:
                self.apply(round_, event, avoid=uses[number:])

    def changes(self, reader: str) -> list[Change]:
        return [change for draft in self._drafts.values() for change in draft.changes[reader]]

    def sealed(self) -> Turn:
        for draft in (draft for draft in self._drafts.values() if draft.events):
            readers = [
                Told(
                    reader,
                    [update.to_json() for update in updates],
                    pydantic_core.to_json(draft.changes[reader]) if draft.changes[reader] else b"",
                )
                for reader, updates in draft.updates.items()
            ]
            self.turn.rounds.append(
                Amended(
                    draft.round.id, draft.kept.plan.revision, draft.events, draft.booker, readers
                )
            )
        for currency, credit in self.credits.items():
            self.turn.credits[currency or ""] = float(credit)
        return self.turn

    def _holds(self, draft: _Draft) -> Iterator[Hold]:
        round_, kept = draft.round, draft.kept
        setup_ms = 1000 * max(station.setup_seconds for station in kept.plan.supply.stations)
        span = milliseconds_of(round_.start) - setup_ms, milliseconds_of(round_.end) + setup_ms
        for other in self._live.rounds.neighbours(*span).rounds:
            if other.id == round_.id:
                continue
            unstored = self._drafts[other.id].updates[OPERATOR] if other.id in self._drafts else []
            # Satellites are matched with those that have passes now.
            stamp = other.state == "settled", other.retries, other.events, kept.plan.board
            if unstored or kept.holds.get(other.id, (None,))[0] != stamp:
                holds = as_holds(kept.plan.supply, self._live.holdings.of(other, unstored))
                kept.holds[other.id] = None if unstored else stamp, holds
            yield from kept.holds[other.id][1]

    def _heading(self, draft: _Draft, amendment: Amendment) -> dict[str, object]:
        return {
            "cursor": self.turn.version + 1 if self._signer else None,
            "time": amendment.event.at,
            "event": amendment.event.kind,
            "round": draft.round.id,
            "revision": amendment.revision,
        }

    def _contact_changes(
        self, draft: _Draft, amendment: Amendment, update: Update, before: dict[str, LiveContact]
    ) -> Iterator[ContactChange]:
        clock, heading = Clock.of(draft.kept.plan.supply), self._heading(draft, amendment)
        for row in update.contacts:
            change: Literal["added", "changed", "cancelled", "failed"]
            change = (
                ("changed" if row.id in before else "added")
                if row.state == "planned"
                else row.state
            )
            yield ContactChange.model_validate(
                heading
                | {
                    name: getattr(row, name)
                    for name in ("state", "station", "antenna", "satellite")
                }
                | {
                    "change": change,
                    "explanation": f"{change.capitalize()} after {cause_of(amendment.event)}."
                    if change != "failed"
                    else "It did not deliver.",
                    "id": f"{draft.round.id}-{row.id}",
                    "start": clock.time_of(row.first_slot),
                    "end": clock.time_of(row.last_slot + 1),
                    "tasks": [load.task for load in row.loads],
                    "volume_gb": row.volume_gb,
                }
            )

    def _tell_of_tasks(
        self, draft: _Draft, amendment: Amendment, owners: dict[str, Owner | None]
    ) -> None:
        round_, live = draft.round, draft.kept.plan
        clock, heading = Clock.of(live.supply), self._heading(draft, amendment)
        for task in amendment.tasks:
            if not ((fate := fate_of(amendment, task)) and (owner := owners[task.task])):
                continue
            request = live.requested(task.task)
            carriers = (c for c in live.planned[request.satellite].values() if task.task in c.loads)
            runs = united((row.first_slot, row.last_slot) for row in task.transfers)
            change = TaskChange.model_validate(
                heading
                | {name: getattr(task, name) for name in ("task", "state", "unit_price")}
                | {
                    "change": fate,
                    "explanation": in_words(amendment.event, task, fate, clock, round_.currency),
                    "satellite": request.satellite,
                    "customer": request.customer,
                    "name": owner.name,
                    "payment": task.payment,
                    "credit": task.credit,
                    "owed": money.EXACT.subtract(task.payment, task.credit),
                    "currency": round_.currency,
                    "contacts": sorted(f"{round_.id}-{contact.id}" for contact in carriers),
                    "times": [(clock.time_of(a), clock.time_of(b + 1)) for a, b in runs],
                    "receipt": None,
                }
            )
            draft.changes[OPERATOR].append(change)
            draft.changes[owner.account].append(self._signed(change, owner))
            self.turn.counts[f"changed_tasks:{fate}"] += 1
            if task.credit:
                earlier = self.credits.get(round_.currency, Decimal(0))
                self.credits[round_.currency] = money.total((earlier, task.credit))

    def _signed(self, change: TaskChange, owner: Owner) -> TaskChange:
        if self._signer is None:
            return change
        claims = {
            "format": "stargs.change/1",
            "bidder": change.customer.partition("/")[0],
            "account": owner.account,
            **change.model_dump(mode="json", exclude={"receipt"}),
        }
        return change.model_copy(update={"receipt": self._signer.sign(claims)})


def _tasks_in(amendment: Amendment, before: dict[str, LiveContact]) -> set[str]:
    earlier = (before[row.id] for row in amendment.contacts if row.id in before)
    carried = (task for row in (*amendment.contacts, *earlier) for task in row.loads)
    return {*carried, *(task.task for task in amendment.tasks)}
