"""Methods without admission: in each slot, each station serves the task that a rule puts first."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.engine.pooled.compiling.clock import Clock
from clearing.engine.pooled.compiling.options import stations_by_id
from clearing.runtime import collector_paused
from stargs.study.pooled.plan import Plan, Span, bidders, list_option_windows, plan_from_spans


class _Window(NamedTuple):
    """An OPTION_WINDOW row."""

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
class _Downlink:
    station: int
    ticks_left: int
    spans: list[Span] = field(default_factory=list)


# From a window, its task's work left and the ticks left in the slot. The least is served first.
_Rank = Callable[[_Window, int, int], tuple[float, ...]]


def edf_blind(market: Market) -> Plan:
    """The earliest deadline, whether or not that task can still finish."""
    return _serve_slots(market, lambda window, left, room: (window.task,), looks_ahead=False)


def cr_throughput(market: Market) -> Plan:
    """Of the tasks that can still finish, the fastest link, and then the least work left."""
    return _serve_slots(
        market,
        lambda window, left, room: (-window.efficiency, left, window.task),
        looks_ahead=True,
    )


def cr_throughput_blind(market: Market) -> Plan:
    """The most data that one task can send in this slot, whether or not it can still finish."""
    return _serve_slots(
        market,
        lambda window, left, room: (-window.efficiency * min(left, room), left, window.task),
        looks_ahead=False,
    )


@collector_paused()
def _serve_slots(market: Market, rank: _Rank, looks_ahead: bool) -> Plan:
    tasks = bidders(market)
    windows = list_option_windows(market, tasks)
    windows = windows[np.argsort(windows["first_slot"], kind="stable")]
    first_window = np.searchsorted(windows["first_slot"], range(market.slots + 1)).tolist()
    clocks = [Clock(station) for station in stations_by_id(market)]
    dispatcher = _Dispatcher(rank, looks_ahead)
    queues: dict[int, list[_Window]] = defaultdict(list)
    for slot in range(market.slots):
        opening = windows[first_window[slot] : first_window[slot + 1]].tolist()
        for window in map(_Window._make, opening):
            if not dispatcher.is_finished(window.task):
                queues[window.station].append(window)
        for station in sorted(queues):
            start, end = _ticks_of(clocks[station], slot)
            queues[station] = dispatcher.serve(queues[station], start, end)
            if not queues[station]:
                del queues[station]
    served = (
        (tasks[task], downlink.station, downlink.spans)
        for task, downlink in dispatcher.downlinks.items()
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
        self.downlinks: dict[int, _Downlink] = {}

    def is_finished(self, task: int) -> bool:
        return task in self.downlinks and not self.downlinks[task].ticks_left

    def serve(self, queue: list[_Window], now: int, end: int) -> list[_Window]:
        """Share out one slot of one station. Returns the windows that go on into the next."""
        ready = {window: left for window in queue if (left := self._ticks_left(window))}
        while ready and now < end:
            window = min(ready, key=lambda each: self._rank(each, ready[each], end - now))
            left = ready.pop(window)
            if self._is_worth_serving(window, left, now):
                self._send(window, now, min(now + left, end))
                now += left
        return [window for window in queue if self._goes_on(window, end)]

    def _ticks_left(self, window: _Window) -> int:
        """0 if the task is finished, or is with another station."""
        downlink = self.downlinks.get(window.task)
        if downlink is None:
            return window.work
        return downlink.ticks_left if downlink.station == window.station else 0

    def _is_worth_serving(self, window: _Window, left: int, now: int) -> bool:
        ticks_to_come = window.closes - now + window.later_ticks
        return ticks_to_come >= (left if self._looks_ahead else 1)

    def _send(self, window: _Window, start: int, end: int) -> None:
        downlink = self.downlinks.setdefault(window.task, _Downlink(window.station, window.work))
        downlink.ticks_left -= end - start
        if downlink.spans and downlink.spans[-1][1] == start:
            start = downlink.spans.pop()[0]
        downlink.spans.append((start, end))

    def _goes_on(self, window: _Window, now: int) -> bool:
        left = self._ticks_left(window)
        if left and not self._is_worth_serving(window, left, now):
            self.downlinks.pop(window.task, None)
            return False
        return now < window.closes
