"""From a market to a book."""

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.rules import Placement
from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.pooled.book import OPTION, WINDOW, Book, Ticks
from clearing.engine.pooled.buckets import cut_buckets
from clearing.engine.pooled.clock import Clock, station_slots, ticks_at
from clearing.engine.pooled.contention import contention_cost
from clearing.engine.pooled.options import (
    Options,
    Windows,
    count_bidders,
    list_options,
    order_tasks,
    stations_by_id,
)
from clearing.engine.pooled.ranks import assign_ranks


def compile_market(market: Market, placement: Placement = "best-fit") -> Book:
    task_row, by_deadline = order_tasks(market)
    clocks = [Clock(station) for station in stations_by_id(market)]
    stations = np.arange(len(clocks), dtype=np.int32)
    capacity = ticks_at(clocks, stations, np.full_like(stations, market.slots))

    options, windows = list_options(market, task_row, clocks)
    has_contact = np.bincount(options.position, minlength=len(task_row)) > 0
    options, windows = _drop_too_large(options, windows)
    order = _least_contended_first(options, windows) if placement == "least-contended" else None
    # A window that is fully booked takes no time on its station's clock.
    for_sale = windows.opens < windows.closes
    windows = Windows._make(column[for_sale] for column in windows)
    cut = cut_buckets(
        options.station[windows.option], windows.opens, options.work[windows.option], capacity
    )
    records, later_windows = _as_records(options, windows, cut.opening_bucket)
    records = records if order is None else records.take(order)
    first_option = np.searchsorted(options.position, np.arange(len(task_row) + 1)).astype(np.int32)
    return Book(
        bidders=count_bidders(market),
        best_fit=placement == "best-fit",
        # A piece ends where a bucket ends, a task finishes, or a window opens or closes.
        most_pieces=len(cut.buckets) + len(task_row) + cut.distinct_openings + len(later_windows),
        task_row=task_row,
        has_contact=has_contact,
        by_deadline=by_deadline,
        first_option=first_option,
        options=records,
        rank_is_shared=assign_ranks(records, first_option, by_deadline, len(clocks)),
        later_windows=later_windows,
        buckets=cut.buckets,
        first_bucket=cut.first_bucket,
        capacity=capacity,
    )


def _drop_too_large(options: Options, windows: Windows) -> tuple[Options, Windows]:
    """Keep the options that fit an empty station."""
    fits = options.work <= options.open_ticks
    usable = fits[windows.option]
    renumbered = windows._replace(option=(np.cumsum(fits, dtype=np.int32) - 1)[windows.option])
    return (
        Options._make(column[fits] for column in options),
        Windows._make(column[usable] for column in renumbered),
    )


def _as_records(options: Options, windows: Windows, bucket: Indexes) -> tuple[Records, Records]:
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
    return records, later_windows


def _least_contended_first(options: Options, windows: Windows) -> Ticks:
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
