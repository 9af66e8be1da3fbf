"""A live plan as it is kept from one event to the next, so that none has to be replayed."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from operator import attrgetter
from typing import Any

from clearing.contracts.columns import Coded
from clearing.contracts.market import AntennaMarket
from clearing.contracts.plan import (
    Amendment,
    Event,
    FreshPasses,
    Hold,
    LateBooking,
    LiveContact,
    LiveTask,
    Outage,
    Policy,
    market_after,
    settled_rows,
    slot_from,
    slot_of,
    with_rows,
)
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Settlement
from clearing.live.board import Board
from clearing.runtime import collector_paused

_NOTHING = Hold(0, 0, None, None, None)


class LivePlan:
    """Its rows are immutable, and every change to it is noted, so that a `trial` can undo it."""

    @collector_paused()
    def __init__(self, market: AntennaMarket, settlement: Settlement, policy: Policy) -> None:
        self.policy, self.revision = policy, 0
        self.known_at: datetime | None = None  # of the latest event
        self.supply = with_rows(market, tasks=())  # with the links that hold now
        self.board = Board(self.supply)
        self.claims = self.board.new_claims()
        self.stations = {station.id: station for station in market.stations}
        self.contacts: dict[str, LiveContact] = {}
        self.planned: dict[str, dict[str, LiveContact]] = defaultdict(dict)  # by satellite
        self._columns = market.columns.tasks._asdict()
        self._rows = {task: row for row, task in enumerate(self._columns.pop("id"))}
        self._requests: dict[str, Task] = {}  # the late ones, and those that have been asked for
        self._fresh: tuple[object, object, AntennaMarket, Board] | None = None
        self._outages: dict[str, Hold] = {}
        self._undoing: list[Callable[[], object]] | None = None
        contacts, self.tasks = settled_rows(settlement)
        for contact in contacts.values():
            self.put_contact(contact.id, contact)

    @property
    def satellites_planned(self) -> list[str]:
        return [satellite for satellite, contacts in self.planned.items() if contacts]

    def request(self, task: str) -> Task | None:
        """What a task asked for, whether it won, lost or came late."""
        if task not in self._requests and (row := self._rows.get(task)) is not None:
            fields: dict[str, Any] = {
                name: column.at(row) if isinstance(column, Coded) else int(column[row])
                for name, column in self._columns.items()
            }
            self._requests[task] = Task.model_construct(id=task, **fields)
        return self._requests.get(task)

    def requested(self, task: str) -> Task:
        request = self.request(task)
        assert request is not None
        return request

    def adopt(self, amendment: Amendment) -> None:
        """Take in what the rules made of the next event."""
        self.note(amendment.event)
        for contact in amendment.contacts:
            self.put_contact(contact.id, contact)
        for task in amendment.tasks:
            self.put_task(task)
        self._set(vars(self), "revision", amendment.revision)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Whatever is changed inside is undone at the end."""
        outer, self._undoing = self._undoing, []
        try:
            yield
        finally:
            steps, self._undoing = self._undoing, None
            for undo in reversed(steps):
                undo()
            self._undoing = outer

    def note(self, event: Event) -> None:
        """Take in the facts of an event, but nothing that follows from them."""
        self._set(vars(self), "known_at", event.at)
        if isinstance(event, LateBooking):
            self._set(self._requests, event.task.id, event.task)
        elif isinstance(event, FreshPasses):
            # They are noted in a trial and then for good, but compiled only once.
            if not (self._fresh and self._fresh[0] is event.links and self._fresh[1] is self.board):
                supply = market_after(self.supply, [event])
                self._fresh = event.links, self.board, supply, Board(supply)
            self._set(vars(self), "supply", self._fresh[2])
            self._set(vars(self), "board", self._fresh[3])
        elif isinstance(event, Outage):
            if event.id and (replaced := self._outages.get(event.id)):
                self.take(replaced, -1)
            hold = self.hold_of(event)
            self._set(self._outages, event.id or "", hold)
            self.take(hold)

    def put_task(self, task: LiveTask) -> None:
        self._set(self.tasks, task.task, task)

    def put_contact(self, id_: str, contact: LiveContact) -> None:
        """A failed contact keeps its antenna's slots, or its tasks would be rescued into them."""
        earlier = self.contacts.get(id_)
        if (had := _claim(earlier)) != (has := _claim(contact)):
            self.take(had, -1)
            self.take(has)
        if contact.state == "planned":
            self._set(self.planned[contact.satellite], id_, contact)
        elif earlier and earlier.state == "planned":
            self._set(self.planned[earlier.satellite], id_, None)
        self._set(self.contacts, id_, contact)

    def take(self, hold: Hold, times: int = 1) -> None:
        """Keep the antennas of a hold from being planned, or with `times` of -1, let them go."""
        if station := self.stations.get(hold.station or ""):
            row = self.board.row_of[station.id, 1]
            claims = self.claims[row : row + station.antennas, hold.first_slot : hold.last_slot + 1]
            claims = claims[hold.antenna - 1 : hold.antenna] if hold.antenna else claims
            claims -= times
            if self._undoing is not None:
                self._undoing.append(lambda: self.take(hold, -times))

    def listed(self) -> tuple[list[LiveContact], list[LiveTask]]:
        """In the order of a plan's file."""
        place = attrgetter("station", "antenna", "first_slot", "id")
        return sorted(self.contacts.values(), key=place), [
            self.tasks[t] for t in sorted(self.tasks)
        ]

    def knows(self, outage: Outage) -> bool:
        """Whether it replaces an earlier one."""
        return outage.id in self._outages

    def hold_of(self, outage: Outage) -> Hold:
        """The slot at the edge stands in for an outage that is just outside the horizon."""
        market, setup_seconds = self.supply, self.stations[outage.station].setup_seconds
        is_near = slot_of(market, outage.start, -setup_seconds) < market.slots
        if not (is_near and slot_from(market, outage.end, setup_seconds) > 0):
            return _NOTHING
        first, last = (
            min(max(slot, 0), market.slots - 1)
            for slot in (slot_of(market, outage.start), slot_from(market, outage.end) - 1)
        )
        station = outage.station if outage.start < outage.end else None
        return Hold(first, last, station, outage.antenna, None)

    def _set(self, table: dict[str, Any], key: str, value: object) -> None:
        """None takes the key out."""
        if self._undoing is not None:
            was_there, earlier = key in table, table.get(key)
            self._undoing.append(
                lambda: table.update({key: earlier}) if was_there else table.pop(key)
            )
        if value is None:
            del table[key]
        else:
            table[key] = value


def _claim(contact: LiveContact | None) -> Hold:
    if contact is None or contact.state == "cancelled":
        return _NOTHING
    return Hold(contact.first_slot, contact.last_slot, contact.station, contact.antenna, None)
