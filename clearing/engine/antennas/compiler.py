"""From a market on antennas to a book."""

from decimal import Decimal
from fractions import Fraction
from math import ceil

import numpy as np

from clearing.contracts.columns import Coded
from clearing.contracts.consistency import BYTES_PER_GB
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import EXACT
from clearing.engine.antennas.book import TASK, Book, members
from clearing.engine.antennas.scores import Scores, antenna_times
from clearing.engine.antennas.supply import (
    list_bookings,
    list_passes,
    satellites_by_id,
    stations_by_id,
)
from clearing.engine.antennas.tolls import running_tolls
from clearing.engine.arrays import NONE, Indexes, Records


def compile_market(market: AntennaMarket) -> Book:
    passes, carried = list_passes(market)
    tasks, task_passes = _list_tasks(market, passes)
    times = antenna_times(tasks, task_passes, passes, carried, market.slots)
    task_row, end_rival = _order_tasks(market, times)
    tasks = tasks[task_row]
    tasks["end_rival"][: len(end_rival)] = end_rival
    booked_antennas, booked_satellites = list_bookings(market)
    return Book(
        bidders=len(end_rival),
        slots=market.slots,
        antennas=sum(station.antennas for station in market.stations),
        satellites=len(satellites_by_id(market)),
        most_openings=_most_openings(passes),
        task_row=task_row,
        tasks=tasks,
        antenna_times=times[task_row],
        task_passes=task_passes,
        passes=passes,
        carried=carried,
        tolls=running_tolls(passes, carried, len(market.stations), market.slots),
        booked_antennas=booked_antennas,
        booked_satellites=booked_satellites,
    )


def slots_held(market: AntennaMarket, minutes: Decimal | None) -> int:
    """A task's `slots`. More than the horizon has are all alike."""
    if minutes is None:
        return 0
    return min(ceil(Fraction(minutes) * 60 / market.slot_seconds), market.slots + 1)


def _most_openings(passes: Records) -> int:
    """A task's openings on one antenna lie in its satellite's passes, and never touch."""
    each = (passes["end"] - passes["first"] + 1) // 2
    in_pass = each * (passes["end_antenna"] - passes["first_antenna"])
    return int(np.bincount(passes["satellite"], in_pass).max(initial=0))


def _list_tasks(market: AntennaMarket, passes: Records) -> tuple[Records, Indexes]:
    """The TASK of each row of the market, and the passes to which they refer."""
    columns = market.columns.tasks
    number = {name: index for index, name in enumerate(satellites_by_id(market))}
    tasks = np.zeros(len(columns.id), TASK)
    tasks["bytes"] = columns.size_gb.numbers(lambda gb: ceil(EXACT.multiply(gb or 0, BYTES_PER_GB)))
    tasks["slots"] = columns.minutes.numbers(lambda minutes: slots_held(market, minutes))
    tasks["names_stations"] = columns.stations.given()
    tasks["satellite"] = columns.satellite.numbers(lambda name: number.get(name, NONE))
    tasks["arrival"] = columns.arrival.clip(max=market.slots)
    tasks["end"] = columns.deadline.clip(max=market.slots - 1) + 1
    row, task_passes = _overlaps(tasks, passes, market.slots)
    if any(columns.stations.values):
        ids = [station.id for station in stations_by_id(market)]
        is_allowed = columns.may_use(row, Coded(ids, passes["station"][task_passes]))
        row, task_passes = row[is_allowed], task_passes[is_allowed]
    bounds = np.searchsorted(row, np.arange(len(tasks) + 1))
    tasks["first_pass"], tasks["end_pass"] = bounds[:-1], bounds[1:]
    tasks["end"] = np.where(np.diff(bounds), tasks["end"], tasks["arrival"])
    return tasks, task_passes


def _overlaps(tasks: Records, passes: Records, slots: int) -> tuple[Indexes, Indexes]:
    """Each task with each pass of its satellite that overlaps its lifetime, sorted by both."""
    # All satellites are laid end to end on one line of time.
    task_origin = tasks["satellite"].astype(np.int64) * (slots + 1)
    pass_origin = passes["satellite"].astype(np.int64) * (slots + 1)
    arrivals, rises = task_origin + tasks["arrival"], pass_origin + passes["first"]
    # Either the pass begins in the task's lifetime, or the task arrives later in the pass.
    waiting_task, later_pass = members(
        np.searchsorted(rises, arrivals), np.searchsorted(rises, task_origin + tasks["end"])
    )
    by_arrival = np.argsort(arrivals)
    current_pass, later_task = members(
        np.searchsorted(arrivals[by_arrival], rises, side="right"),
        np.searchsorted(arrivals[by_arrival], pass_origin + passes["end"]),
    )
    pairs = np.append(waiting_task << 32 | later_pass, by_arrival[later_task] << 32 | current_pass)
    pairs.sort()
    return (pairs >> 32).astype(np.int32), pairs.astype(np.int32)


def _order_tasks(market: AntennaMarket, times: Records) -> tuple[Indexes, Indexes]:
    """A book's `task_row`, and the `end_rival` of each of its bidders."""
    by_id = market.columns.tasks_by_id.astype(np.int32)
    scores = Scores(market, by_id, times[by_id])
    is_bidder = scores.bidders()
    bidders = by_id[is_bidder]
    at_bid, at_reserve = (keys[is_bidder] for keys in scores.keys())  # noqa: SIM118
    # The sort is stable, even in reverse, so ties stay in id order.
    order = sorted(range(len(bidders)), key=at_bid.tolist().__getitem__, reverse=True)
    outscored = np.searchsorted(at_bid[order][::-1], at_reserve[order])
    return np.append(bidders[order], by_id[~is_bidder]), (len(bidders) - outscored).astype(np.int32)
