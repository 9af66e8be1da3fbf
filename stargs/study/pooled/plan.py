"""What the pooled methods read and write: every option's windows as one table, and a plan.

Unlike a book, the table keeps the options that cannot finish.
"""

from collections.abc import Iterable, Sequence
from operator import attrgetter

import numpy as np

from clearing.audit.pooled import Service
from clearing.contracts.market import Market
from clearing.contracts.rows import Station, Task
from clearing.contracts.settlement import Run
from clearing.engine.arrays import NONE, Records
from clearing.engine.pooled.compiling.clock import TICKS_PER_SLOT, Clock, ticks_at
from clearing.engine.pooled.compiling.options import stations_by_id, work_ticks
from clearing.engine.pooled.compiling.windows import task_windows
from clearing.engine.pooled.settling.schedule import slot_runs

# One window of one option. Ticks are on the station's clock, which leaves out what is booked.
OPTION_WINDOW = np.dtype(
    [
        ("task", np.int32),
        ("station", np.int32),
        ("option", np.int32),
        ("first_slot", np.int32),
        ("efficiency", np.float64),
        ("work", np.int64),
        ("opens", np.int64),
        ("closes", np.int64),
        ("later_ticks", np.int64),  # in the option's later windows
    ]
)


def bidders(market: Market) -> list[Task]:
    """The tasks that meet the reserve, in (deadline, id) order."""
    tasks = (task for task in market.tasks if task.bid >= market.reserve_price)
    return sorted(tasks, key=attrgetter("deadline", "id"))


def list_option_windows(market: Market, tasks: Sequence[Task]) -> Records:
    """OPTION_WINDOW rows by task, station and time. Fully booked windows are left out."""
    stations = stations_by_id(market)
    numbers = {station.id: number for number, station in enumerate(stations)}
    clocks = [Clock(station) for station in stations]
    links = market.columns.links
    row_of = {task: row for row, task in enumerate(market.columns.tasks.id)}
    task_row = np.array([row_of[task.id] for task in tasks], np.int32)
    task, link, first_slot, end_slot = task_windows(market, task_row)

    windows = np.zeros(len(task), OPTION_WINDOW)
    windows["task"], windows["first_slot"] = task, first_slot
    windows["station"] = links.station.numbers(numbers.__getitem__)[link]
    windows["efficiency"] = np.array(links.efficiency.apply(float).tolist())[link]
    windows["work"] = work_ticks(market, task_row[task], link)
    windows["opens"] = ticks_at(clocks, windows["station"], first_slot)
    windows["closes"] = ticks_at(clocks, windows["station"], end_slot)
    return _group_by_option(windows[windows["opens"] < windows["closes"]])


def without_hopeless(windows: Records) -> Records:
    """Only the options that fit an empty station, numbered afresh."""
    firsts = first_windows(windows)
    fits = firsts["work"] <= firsts["closes"] - firsts["opens"] + firsts["later_ticks"]
    return _group_by_option(windows[fits[windows["option"]]])


def first_windows(windows: Records) -> Records:
    """[option] -> its first window."""
    return windows[np.flatnonzero(np.diff(windows["option"], prepend=NONE))]


def _group_by_option(windows: Records) -> Records:
    """Fill in `option` and `later_ticks`."""
    ends = windows["task"].astype(np.int64) << 32 | windows["station"]
    windows["option"] = np.cumsum(np.diff(ends, prepend=NONE) != 0) - 1
    # The running sum may wrap; a difference within one option is still exact.
    ticks_so_far = np.cumsum(windows["closes"] - windows["opens"])
    last = np.searchsorted(ends, ends, side="right") - 1
    windows["later_ticks"] = ticks_so_far[last] - ticks_so_far
    return windows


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
