"""Methods without admission: in each slot, each station serves the task that a rule puts first."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.engine.pooled.clock import Clock
from clearing.engine.pooled.options import stations_by_id
from clearing.runtime.collector import collector_paused
from stargs.study.plan import Plan, Span, plan_from_spans
from stargs.study.task_windows import bidders, list_contacts


class _Contact(NamedTuple):
    """A CONTACT row."""

    task: int  # its place in (deadline, id) order
    station: int
    option: int
    first_slot: int
    efficiency: float
    work: int
    opens: int
    closes: int
    later_ticks: int


@dataclass(slots=True)
class _Transfer:
    station: int
    ticks_left: int
    spans: list[Span] = field(default_factory=list)


# From a contact, its task's work left and the ticks left in the slot. The least is served first.
_Rank = Callable[[_Contact, int, int], tuple[float, ...]]


def edf_blind(market: Market) -> Plan:
    """The earliest deadline, whether or not that task can still finish."""
    return _dispatch(market, lambda contact, left, room: (contact.task,), looks_ahead=False)


def cr_throughput(market: Market) -> Plan:
    """Of the tasks that can still finish, the fastest link, and then the least work left."""
    return _dispatch(
        market,
        lambda contact, left, room: (-contact.efficiency, left, contact.task),
        looks_ahead=True,
    )


def cr_throughput_blind(market: Market) -> Plan:
    """The most data that one task can send in this slot, whether or not it can still finish."""
    return _dispatch(
        market,
        lambda contact, left, room: (-contact.efficiency * min(left, room), left, contact.task),
        looks_ahead=False,
    )


@collector_paused()
def _dispatch(market: Market, rank: _Rank, looks_ahead: bool) -> Plan:
    tasks = bidders(market)
    contacts = list_contacts(market, tasks)
    contacts = contacts[np.argsort(contacts["first_slot"], kind="stable")]
    first_contact = np.searchsorted(contacts["first_slot"], range(market.slots + 1)).tolist()
    clocks = [Clock(station) for station in stations_by_id(market)]
    dispatcher = _Dispatcher(rank, looks_ahead)
    queues: dict[int, list[_Contact]] = defaultdict(list)
    for slot in range(market.slots):
        opening = contacts[first_contact[slot] : first_contact[slot + 1]].tolist()
        for contact in map(_Contact._make, opening):
            if not dispatcher.is_finished(contact.task):
                queues[contact.station].append(contact)
        for station in sorted(queues):
            start, end = _ticks_of(clocks[station], slot)
            queues[station] = dispatcher.serve(queues[station], start, end)
            if not queues[station]:
                del queues[station]
    served = (
        (tasks[task], transfer.station, transfer.spans)
        for task, transfer in dispatcher.transfers.items()
        if dispatcher.is_finished(task)
    )
    return plan_from_spans(market, served)


def _ticks_of(clock: Clock, slot: int) -> Span:
    stretch = bisect_right(clock.first_slots, slot) - 1
    length = clock.ticks_per_slot[stretch]
    start = clock.first_ticks[stretch] + (slot - clock.first_slots[stretch]) * length
    return start, start + length


class _Dispatcher:
    """A task stays with the station that starts it. If that gives up, it may start afresh."""

    def __init__(self, rank: _Rank, looks_ahead: bool) -> None:
        self._rank, self._looks_ahead = rank, looks_ahead
        self.transfers: dict[int, _Transfer] = {}

    def is_finished(self, task: int) -> bool:
        return task in self.transfers and not self.transfers[task].ticks_left

    def serve(self, queue: list[_Contact], now: int, end: int) -> list[_Contact]:
        """Share out one slot of one station. Returns the contacts that go on into the next."""
        ready = {contact: left for contact in queue if (left := self._ticks_left(contact))}
        while ready and now < end:
            contact = min(ready, key=lambda each: self._rank(each, ready[each], end - now))
            left = ready.pop(contact)
            if self._is_worth_serving(contact, left, now):
                self._send(contact, now, min(now + left, end))
                now += left
        return [contact for contact in queue if self._goes_on(contact, end)]

    def _ticks_left(self, contact: _Contact) -> int:
        """0 if the task is finished, or is with another station."""
        transfer = self.transfers.get(contact.task)
        if transfer is None:
            return contact.work
        return transfer.ticks_left if transfer.station == contact.station else 0

    def _is_worth_serving(self, contact: _Contact, left: int, now: int) -> bool:
        ticks_to_come = contact.closes - now + contact.later_ticks
        return ticks_to_come >= (left if self._looks_ahead else 1)

    def _send(self, contact: _Contact, start: int, end: int) -> None:
        transfer = self.transfers.setdefault(contact.task, _Transfer(contact.station, contact.work))
        transfer.ticks_left -= end - start
        if transfer.spans and transfer.spans[-1][1] == start:
            start = transfer.spans.pop()[0]
        transfer.spans.append((start, end))

    def _goes_on(self, contact: _Contact, now: int) -> bool:
        left = self._ticks_left(contact)
        if left and not self._is_worth_serving(contact, left, now):
            self.transfers.pop(contact.task, None)
            return False
        return now < contact.closes
