"""The steps that events are made of: cutting contacts, freeing slots, and placing what was lost."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby

from clearing.contracts.plan import (
    Amendment,
    ContactState,
    Event,
    Hold,
    LiveContact,
    LiveTask,
    LiveTransfer,
    TaskState,
    contact_id,
    slot_from,
)
from clearing.contracts.rows import Task
from clearing.live.board import Pass, Used
from clearing.live.state import LivePlan

Sent = dict[int, int]  # a task's bytes in each slot


class Repair:
    """One event's work on a plan. It must be inside a trial, which ends after `amendment`."""

    def __init__(self, plan: LivePlan, event: Event) -> None:
        self.plan, self.event = plan, event
        self.now = slot_from(plan.supply, event.at)  # the first slot that has not begun
        self.soonest = max(slot_from(plan.supply, event.at, plan.policy.notice_seconds), 0)
        self.lost: Counter[str] = Counter()  # the bytes that each task is short of
        # For a contact that fresh passes cut: the passes that its own has become.
        self.homes: dict[str, list[Pass]] = {}
        stations, seconds = plan.supply.stations, plan.supply.slot_seconds
        self._setups = {s.id: -(-s.setup_seconds // seconds) for s in stations}
        self._least_slots = {s.id: max(-(-s.min_contact_seconds // seconds), 1) for s in stations}
        self._rescued: list[str] = []
        self._dropped: list[str] = []
        self._held: list[Hold] = []
        self._busy: dict[str, list[range]] = defaultdict(list)
        self._contacts: dict[str, LiveContact | None] = {}  # as they were before the event
        self._tasks: dict[str, LiveTask | None] = {}

    def by_priority(self, tasks: Iterable[str]) -> list[str]:
        return sorted(sorted(tasks), key=lambda task: self.plan.tasks[task].payment, reverse=True)

    def sent(self, task: str) -> Sent:
        return {
            slot: transfer.bytes_per_slot
            for transfer in self.plan.tasks[task].transfers
            for slot in range(transfer.first_slot, transfer.last_slot + 1)
        }

    def cut(self, contact: LiveContact, holds: Callable[[int], bool]) -> None:
        """Leave of a contact the runs of slots that still hold, if they are long enough."""
        runs = (list(run) for is_kept, run in groupby(slots_of(contact), holds) if is_kept)
        pieces = [run for run in runs if len(run) >= self._least_slots[contact.station]]
        kept = {slot for piece in pieces for slot in piece}
        for task in contact.loads:
            self.lose_slots(task, set(slots_of(contact)) - kept)
        self.end(self.plan.contacts[contact.id], "cancelled")
        spare_ids = [contact.id]
        for piece in pieces:
            part = replace(contact, first_slot=piece[0], last_slot=piece[-1])
            if loads := self._loads(part, contact.loads):
                id_ = spare_ids.pop() if spare_ids else self._new_id(part)
                self._put_contact(replace(part, id=id_, loads=loads))

    def end(self, contact: LiveContact, state: ContactState) -> None:
        self._put_contact(replace(contact, state=state))

    def lose_slots(self, task: str, slots: Container[int]) -> None:
        sent = self.sent(task)
        self.lose(task, {slot: count for slot, count in sent.items() if slot not in slots})

    def lose(self, task: str, left: Sent) -> bool:
        """Leave a task only this of what it has. Returns whether that is any less."""
        if (sent := self.sent(task)) != left:
            self.lost[task] += sum(sent.values()) - sum(left.values())
            self.send(task, left)
        return sent != left

    def send(self, task: str, sent: Sent) -> None:
        """Make these a task's slots. A contact that is left with nothing to carry is cancelled."""
        self.put_task(replace(self.plan.tasks[task], transfers=_transfers(sent)))
        for contact in list(self.plan.planned[self.plan.requested(task).satellite].values()):
            if task in contact.loads or not sent.keys().isdisjoint(slots_of(contact)):
                loads = self._loads(contact, {*contact.loads, task})
                state: ContactState = "planned" if loads else "cancelled"
                self._put_contact(replace(contact, loads=loads, state=state))

    def release(self, task: str, state: TaskState, credit: Decimal) -> None:
        self.send(task, {slot: count for slot, count in self.sent(task).items() if slot < self.now})
        self.put_task(replace(self.plan.tasks[task], state=state, credit=credit))

    def rescue(self) -> None:
        """Place again what tasks have lost, or drop them."""
        hit = self.by_priority(t for t in self.lost if self.plan.tasks[t].state == "booked")
        self.heed(map(self.plan.requested, hit))
        for task in hit:
            if self.plan.requested(task).minutes is not None:
                self.send(task, {})
        own: dict[str, set[Pass]] = defaultdict(set)
        for contact, passes in self.homes.items():
            for task in self._before(contact).loads:
                own[task].update(passes)
        # Everyone's own pass comes first, or a rescue could take what a contact would move to.
        self._rescued = [task for task in hit if task in own and self.place(task, own[task])]
        for task in self.by_priority({*hit} - {*self._rescued}):
            if self.place(task):
                self._rescued.append(task)
            else:
                self._dropped.append(task)
                self.release(task, "dropped", self.plan.tasks[task].payment)

    def heed(self, requests: Iterable[Task]) -> None:
        """Take the holds that these tasks could meet. The event keeps only those."""
        near: dict[tuple[str, str], set[range]] = defaultdict(set)
        for request in requests if self.event.held else ():
            for window in self.plan.board.passes_of(request, self.soonest):
                near["station", window.station].add(self._around(window))
                near["satellite", request.satellite].add(window.slots)
        for hold in self.event.held if near else ():
            if any(
                slots.start <= hold.last_slot and hold.first_slot < slots.stop
                for key in (("station", hold.station or ""), ("satellite", hold.satellite or ""))
                for slots in near.get(key, ())
            ):
                self._held.append(hold)
                self.plan.take(hold)
                self._busy[hold.satellite or ""].append(range(hold.first_slot, hold.last_slot + 1))

    def place(self, task: str, only: set[Pass] | None = None) -> bool:
        """Give a task what it is short of, which for a new one is everything, if that fits."""
        request = self.plan.requested(task)
        passes = [
            window
            for window in self.plan.board.passes_of(request, self.soonest)
            if only is None or window in only
        ]
        placed = self.plan.board.place(
            request.model_copy(update={"arrival": max(request.arrival, self.soonest)}),
            self.lost.get(task) if request.minutes is None else None,
            passes,
            self.plan.claims,
            self._tracked(request.satellite, passes),
            [range(self.soonest), *self._busy[request.satellite]],
        )
        if placed is None:
            return False
        sent = self.sent(task)
        for used in placed:
            self._track(request.satellite, used)
            if used.bytes is not None:
                sent[used.slot] = sent.get(used.slot, 0) + used.bytes
        self.send(task, sent)
        return True

    def put_task(self, task: LiveTask) -> None:
        self._tasks.setdefault(task.task, self.plan.tasks.get(task.task))
        self.plan.put_task(task)

    def amendment(self) -> Amendment:
        contacts = []
        for id_, before in sorted(self._contacts.items()):
            after = self.plan.contacts[id_]
            if before is None:
                contacts += [replace(after, revision=0)] if after.state == "planned" else []
            elif after != before:
                shown = after if after.state == "planned" else replace(before, state=after.state)
                contacts.append(replace(shown, revision=before.revision + 1))
        tasks = [
            self.plan.tasks[task]
            for task, before in sorted(self._tasks.items())
            if self.plan.tasks[task] != before or task in self.lost
        ]
        return Amendment.model_construct(
            event=self.event.model_copy(update={"held": tuple(sorted(self._held, key=str))}),
            revision=self.plan.revision + bool(contacts or tasks),
            rescued=tuple(sorted(self._rescued)),
            dropped=tuple(sorted(self._dropped)),
            contacts=tuple(contacts),
            tasks=tuple(tasks),
        )

    def _tracked(self, satellite: str, passes: Sequence[Pass]) -> Iterator[Used]:
        """Of the contacts that are near enough to any of the passes to make a difference."""
        near = [self._around(window) for window in passes]
        for contact in self.plan.planned[satellite].values():
            if not any(s.start <= contact.last_slot and contact.first_slot < s.stop for s in near):
                continue
            load: dict[int, int] = {}
            for task in contact.loads:
                for slot, count in self.sent(task).items():
                    load[slot] = load.get(slot, 0) + count
            for slot in slots_of(contact):
                yield Used(slot, contact.station, contact.antenna, load.get(slot))

    def _track(self, satellite: str, used: Used) -> None:
        """Put a slot in a contact: one that it touches, or two that it joins, or a new one."""
        slot, station, antenna, *_ = used
        touched = [
            contact
            for contact in self.plan.planned[satellite].values()
            if (contact.station, contact.antenna) == (station, antenna)
            and contact.first_slot - 1 <= slot <= contact.last_slot + 1
        ]
        if not touched:
            new = LiveContact("", 0, "planned", station, antenna, satellite, slot, slot, {})
            self._put_contact(replace(new, id=self._mended_id(new) or self._new_id(new)))
            return
        # The id that lasts is one that customers have already been told.
        touched.sort(key=lambda row: (self._contacts.get(row.id, row) is None, row.first_slot))
        first = min(slot, *(contact.first_slot for contact in touched))
        last = max(slot, *(contact.last_slot for contact in touched))
        loads = self._loads(
            replace(touched[0], first_slot=first, last_slot=last),
            {task for contact in touched for task in contact.loads},
        )
        for absorbed in touched[1:]:
            self.end(absorbed, "cancelled")
        self._put_contact(replace(touched[0], first_slot=first, last_slot=last, loads=loads))

    def _mended_id(self, new: LiveContact) -> str | None:
        """A contact that moves within its own pass is still the same contact."""
        for id_, passes in self.homes.items():
            old = self.plan.contacts[id_]
            if (
                old.state == "cancelled"
                and (old.station, old.satellite) == (new.station, new.satellite)
                and any(new.first_slot in window.slots for window in passes)
            ):
                return id_
        return None

    def _new_id(self, row: LiveContact) -> str:
        revision = self.plan.revision + 1
        return contact_id(row.station, row.antenna, row.satellite, row.first_slot, revision)

    def _before(self, contact: str) -> LiveContact:
        return self._contacts.get(contact) or self.plan.contacts[contact]

    def _put_contact(self, contact: LiveContact) -> None:
        self._contacts.setdefault(contact.id, self.plan.contacts.get(contact.id))
        self.plan.put_contact(contact.id, contact)

    def _loads(self, contact: LiveContact, tasks: Iterable[str]) -> dict[str, int]:
        loads: dict[str, int] = {}
        for task in sorted(tasks):
            for row in self.plan.tasks[task].transfers:
                end = min(row.last_slot, contact.last_slot) + 1
                if (slots := end - max(row.first_slot, contact.first_slot)) > 0:
                    loads[task] = loads.get(task, 0) + slots * row.bytes_per_slot
        return loads

    def _around(self, window: Pass) -> range:
        """A placement looks as far beyond a pass as the shortest gap that holds a contact."""
        reach = 2 * self._setups[window.station] + self._least_slots[window.station]
        return range(window.slots.start - reach, window.slots.stop + reach)


def slots_of(contact: LiveContact) -> range:
    return range(contact.first_slot, contact.last_slot + 1)


def _transfers(sent: Sent) -> tuple[LiveTransfer, ...]:
    runs: list[LiveTransfer] = []
    for slot, count in sorted(sent.items()):
        joins = runs and (runs[-1].last_slot, runs[-1].bytes_per_slot) == (slot - 1, count)
        runs.append(LiveTransfer(runs.pop().first_slot if joins else slot, slot, count))
    return tuple(runs)
