"""A plan: which tasks a method completes, on which station and when."""

from collections.abc import Iterable

from clearing.audit.pooled.schedules import Service
from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Run
from clearing.engine.pooled.clock import TICKS_PER_SLOT, Clock
from clearing.engine.pooled.options import stations_by_id

Plan = list[Service]
Span = tuple[int, int]  # ticks on a station's clock, the end excluded


def served_by(plan: Plan) -> list[str]:
    return [task_id for task_id, _, _ in plan]


def plan_from_spans(market: Market, served: Iterable[tuple[Task, int, list[Span]]]) -> Plan:
    """Each entry has a station's number, and the task's spans there in time order."""
    stations = stations_by_id(market)
    clocks = [Clock(station) for station in stations]
    plan: Plan = []
    for task, number, spans in served:
        mbps, divisor = stations[number].bandwidth_mbps.as_integer_ratio()
        runs = [
            Run(
                first_slot=first,
                last_slot=last,
                bandwidth_mbps=mbps * ticks / (divisor * TICKS_PER_SLOT),
            )
            for first, last, ticks in _slot_runs(clocks[number], spans)
        ]
        plan.append((task.id, stations[number].id, runs))
    return plan


def _slot_runs(clock: Clock, spans: list[Span]) -> list[tuple[int, int, int]]:
    """(first slot, last slot, ticks in each), where spans that share a slot add up."""
    runs: list[tuple[int, int, int]] = []
    for span in spans:
        for first, last, ticks in clock.runs(*span):
            shared = runs.pop()[2] if runs and runs[-1][1] == first else 0
            runs.append((first, last, ticks + shared))
    return runs
