"""From a market to a book."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market, Station, Task
from clearing.contracts.rules import Placement
from clearing.engine.pooled.book import NONE, OPTION, WINDOW, Book, Indexes, Records, Ticks
from clearing.engine.pooled.buckets import cut_buckets
from clearing.engine.pooled.clock import Clock, station_slots, ticks_at
from clearing.engine.pooled.contention import contention_cost
from clearing.engine.pooled.windows import task_windows
from clearing.engine.pooled.work import work_ticks
from clearing.runtime.collector import collector_paused


class _Options(NamedTuple):
    position: Indexes
    station: Indexes
    work: Ticks
    open_ticks: Ticks


class _Windows(NamedTuple):
    """Grouped by option, and in time order within one."""

    option: Indexes
    first_slot: Indexes
    end_slot: Indexes
    opens: Ticks
    closes: Ticks


def stations_by_id(market: Market) -> list[Station]:
    """The stations in the order by which a book numbers them."""
    return sorted(market.stations, key=attrgetter("id"))


@collector_paused()
def compile_market(market: Market, placement: Placement = "best-fit") -> Book:
    task_row, priority = _order_tasks(market.tasks)
    tasks = [market.tasks[row] for row in task_row.tolist()]
    clocks = [Clock(station) for station in stations_by_id(market)]
    stations = np.arange(len(clocks), dtype=np.int32)
    capacity = ticks_at(clocks, stations, np.full_like(stations, market.slots))

    options, windows = _list_options(market, tasks, clocks)
    has_contact = np.bincount(options.position, minlength=len(tasks)) > 0
    options, windows = _drop_too_large(options, windows)
    order = _least_contended_first(options, windows) if placement == "least-contended" else None
    # A window that is fully booked takes no time on its station's clock.
    for_sale = windows.opens < windows.closes
    windows = _Windows._make(column[for_sale] for column in windows)
    cut = cut_buckets(
        options.station[windows.option], windows.opens, options.work[windows.option], capacity
    )
    records, later_windows = _as_records(options, windows, cut.opening_bucket, priority)
    return Book(
        bidders=sum(task.bid >= market.reserve_price for task in tasks),
        best_fit=placement == "best-fit",
        # A piece ends where a bucket ends, a task finishes, or a window opens or closes.
        most_pieces=len(cut.buckets) + len(tasks) + cut.distinct_openings + len(later_windows),
        task_row=task_row,
        has_contact=has_contact,
        first_option=np.searchsorted(options.position, np.arange(len(tasks) + 1)).astype(np.int32),
        options=records if order is None else records[order],
        later_windows=later_windows,
        buckets=cut.buckets,
        first_bucket=cut.first_bucket,
        capacity=capacity,
    )


def _order_tasks(tasks: Sequence[Task]) -> tuple[Indexes, Indexes]:
    """The rows in (-bid, id) order, and for each of them its place in (deadline, id) order."""
    by_id = sorted(range(len(tasks)), key=[task.id for task in tasks].__getitem__)
    # Both sorts are stable, even in reverse, so ties stay in id order.
    by_bid = sorted(by_id, key=[task.bid for task in tasks].__getitem__, reverse=True)
    by_deadline = sorted(by_id, key=[task.deadline for task in tasks].__getitem__)
    priority = np.empty(len(tasks), np.int32)
    priority[by_deadline] = np.arange(len(tasks))
    return np.array(by_bid, np.int32), priority[by_bid]


def _list_options(
    market: Market, tasks: Sequence[Task], clocks: Sequence[Clock]
) -> tuple[_Options, _Windows]:
    """Every task on every station that it has contact with, by position and then by station."""
    links = sorted(market.links, key=attrgetter("satellite", "station"))
    number = {station.id: index for index, station in enumerate(stations_by_id(market))}
    link_station = np.array([number[link.station] for link in links], np.int32)
    rows = task_windows(tasks, links, market.slots)
    station = link_station[rows["link"]]
    opens = ticks_at(clocks, station, rows["first_slot"])
    closes = ticks_at(clocks, station, rows["end_slot"])

    starts_option = np.diff(rows["position"], prepend=NONE) != 0
    starts_option |= np.diff(rows["link"], prepend=NONE) != 0
    firsts = np.flatnonzero(starts_option)
    position = rows["position"][firsts]
    work = work_ticks(market, tasks, links, position, rows["link"][firsts])
    option = np.cumsum(starts_option, dtype=np.int32) - 1
    return (
        _Options(position, station[firsts], work, np.add.reduceat(closes - opens, firsts)),
        _Windows(option, rows["first_slot"], rows["end_slot"], opens, closes),
    )


def _drop_too_large(options: _Options, windows: _Windows) -> tuple[_Options, _Windows]:
    """Keep the options that fit an empty station."""
    fits = options.work <= options.open_ticks
    usable = fits[windows.option]
    renumbered = windows._replace(option=(np.cumsum(fits, dtype=np.int32) - 1)[windows.option])
    return (
        _Options._make(column[fits] for column in options),
        _Windows._make(column[usable] for column in renumbered),
    )


def _as_records(
    options: _Options, windows: _Windows, bucket: Indexes, priority: Indexes
) -> tuple[Records, Records]:
    """The OPTION records, each with its first window, and the WINDOW records of all the others."""
    is_later = np.diff(windows.option, prepend=NONE) == 0
    later_index = np.where(is_later, np.cumsum(is_later, dtype=np.int32) - 1, NONE)
    next_window = np.append(later_index, np.int32(NONE))[1:]
    records = np.empty(len(options.work), OPTION)
    later_windows = np.empty(np.count_nonzero(is_later), WINDOW)
    for table, rows in ((records, ~is_later), (later_windows, is_later)):
        table["opens"] = windows.opens[rows]
        table["closes"] = windows.closes[rows]
        table["bucket"] = bucket[rows]
        table["next_window"] = next_window[rows]
    records["work"] = options.work
    records["station"] = options.station
    records["priority"] = priority[options.position]
    return records, later_windows


def _least_contended_first(options: _Options, windows: _Windows) -> Ticks:
    station = options.station[windows.option]
    cost = contention_cost(
        options.position,
        options.work,
        options.open_ticks,
        windows.option,
        station_slots(station, windows.first_slot),
        station_slots(station, windows.end_slot),
    )
    return np.lexsort((cost, options.position))  # stable, so ties go to the smallest station id
