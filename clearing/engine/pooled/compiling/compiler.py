"""From a market to a book."""

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.rules import Placement
from clearing.engine.arrays import NONE, Flags, Records
from clearing.engine.pooled.book import OPTION, WINDOW, Book, Ticks
from clearing.engine.pooled.compiling.buckets import Buckets, assign_ranks, cut_buckets, usual_works
from clearing.engine.pooled.compiling.clock import Clock, ticks_at
from clearing.engine.pooled.compiling.contention import least_contended_first
from clearing.engine.pooled.compiling.options import (
    Options,
    count_bidders,
    link_stations,
    order_tasks,
    stations_by_id,
    work_ticks,
)
from clearing.engine.pooled.compiling.windows import (
    Edges,
    Reaches,
    across_gaps,
    by_position,
    find_edges,
    find_overlaps,
    within_windows,
)


def compile_market(market: Market, placement: Placement = "best-fit") -> Book:
    task_row, by_deadline = order_tasks(market)
    overlaps = find_overlaps(market, task_row)
    edges, reaches = find_edges(market, link_stations(market), overlaps)
    clocks = [Clock(station) for station in stations_by_id(market)]
    ticks = ticks_at(clocks, edges.station, edges.slot)
    stations = np.arange(len(clocks), dtype=np.int32)
    capacity = ticks_at(clocks, stations, np.full_like(stations, market.slots))

    work = work_ticks(market, task_row[overlaps.position], overlaps.link)
    options = Options(overlaps.position, work, within_windows(edges, reaches, ticks), reaches)
    options = options.take(np.flatnonzero(options.work <= options.open_ticks))
    order = by_position(options.position)
    if placement == "least-contended":
        order = least_contended_first(edges, options)[order]
    records, windows, cut = _as_records(edges, ticks, options, capacity)
    records = records.take(order)
    positions = np.arange(len(task_row) + 1, dtype=np.int32)
    first_option = np.searchsorted(options.position[order], positions).astype(np.int32)
    assign_ranks(records, first_option, by_deadline, len(clocks))
    return Book(
        bidders=count_bidders(market),
        best_fit=placement == "best-fit",
        task_row=task_row,
        by_deadline=by_deadline,
        has_contact=np.bincount(overlaps.position, minlength=len(task_row)) > 0,
        first_option=first_option,
        options=records,
        windows=windows,
        buckets=cut.buckets,
        first_bucket=cut.first_bucket,
        capacity=capacity,
    )


def _as_records(
    edges: Edges, ticks: Ticks, options: Options, capacity: Ticks
) -> tuple[Records, Records, Buckets]:
    """The OPTION records but for their ranks, the WINDOW records, and the buckets."""
    reaches, station = options.reaches, edges.station[options.reaches.first_edge]
    due = ticks[reaches.end_edge]
    # A window that is fully booked takes no time on its station's clock, so this is not the same
    # as being the last of the option's reach.
    ends_in_first = ticks[edges.closing][reaches.first_window] >= due
    is_listed = _shared_windows(edges, Reaches._make(column[~ends_in_first] for column in reaches))
    opening, closing = edges.opening[is_listed], edges.closing[is_listed]

    is_opening = np.zeros(len(ticks), np.bool_)
    is_opening[reaches.first_edge] = is_opening[opening] = True
    usual_work = usual_works(station, options.work, len(capacity))
    cut = cut_buckets(edges.station, ticks, is_opening, usual_work, capacity)

    windows = np.empty(len(opening), WINDOW)
    windows["opens"], windows["closes"] = ticks[opening], ticks[closing]
    windows["bucket"] = cut.bucket_at[opening]
    records = np.empty(len(due), OPTION)
    records["work"], records["position"] = options.work, options.position
    records["opens"], records["due"] = ticks[reaches.first_edge], due
    records["station"], records["bucket"] = station, cut.bucket_at[reaches.first_edge]
    listed_as = np.cumsum(is_listed, dtype=np.int32) - 1
    records["window"] = np.where(ends_in_first, NONE, listed_as[reaches.first_window])
    return records, windows, cut


def _shared_windows(edges: Edges, reaches: Reaches) -> Flags:
    """[window] -> it lies in one of these reaches, each of which has several."""
    leads_on = across_gaps(edges, reaches, np.ones(len(reaches.first_window), np.int64)) > 0
    is_used: Flags = leads_on | np.roll(leads_on, 1)
    return is_used
