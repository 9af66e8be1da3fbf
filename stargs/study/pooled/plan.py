"""A plan: which tasks a method completes, on which station and when."""

from collections.abc import Iterable

import numpy as np

from clearing.audit.pooled import Service
from clearing.contracts.market import Market
from clearing.contracts.rows import Station, Task
from clearing.contracts.settlement import Run
from clearing.engine.pooled.compiling.clock import TICKS_PER_SLOT, Clock
from clearing.engine.pooled.compiling.options import stations_by_id
from clearing.engine.pooled.settling.schedule import slot_runs

Plan = list[Service]
Span = tuple[int, int]  # ticks on a station's clock, the end excluded


def served_by(plan: Plan) -> list[str]:
    return [task_id for task_id, _, _ in plan]


def plan_from_spans(market: Market, served: Iterable[tuple[Task, int, list[Span]]]) -> Plan:
    """Each entry has a station's number, and the task's spans there in time order."""
    stations = stations_by_id(market)
    entries = list(served)
    spans = [
        (index, number, *span) for index, (_, number, own) in enumerate(entries) for span in own
    ]
    entry, *columns = np.array(spans, np.int64).reshape(-1, 4).T
    parts = slot_runs(list(map(Clock, stations)), *columns)
    runs: list[list[tuple[int, int, int]]] = [[] for _ in entries]
    for index, first, last, ticks in np.stack([entry[parts.span], *parts[1:]], axis=1).tolist():
        own = runs[index]
        shared = own.pop()[2] if own and own[-1][1] == first else 0  # spans in one slot add up
        own.append((first, last, ticks + shared))
    return [
        (task.id, stations[number].id, [_run(stations[number], *run) for run in own])
        for (task, number, _), own in zip(entries, runs, strict=True)
    ]


def _run(station: Station, first: int, last: int, ticks: int) -> Run:
    mbps, divisor = station.bandwidth_mbps.as_integer_ratio()
    bandwidth = mbps * ticks / (divisor * TICKS_PER_SLOT)
    return Run(first_slot=first, last_slot=last, bandwidth_mbps=bandwidth)
