"""The arithmetic that checks a settlement of pooled bandwidth. docs/mechanism.md has the rules."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.audit.ledger import (
    UNKNOWN,
    Ledger,
    Row,
    breaks,
    column,
    faults,
    flattened,
    rows_of,
    served_once,
)
from clearing.capacity import Capacity
from clearing.capacity.pooled import MEGABITS_PER_GB, TICKS_PER_SLOT, Supply
from clearing.capacity.windows import NO_LINK, Mask, Objects, forbidden, objects
from clearing.contracts.columns import Integers
from clearing.contracts.market import Market
from clearing.contracts.rows import Station
from clearing.contracts.settlement import Run
from clearing.errors import quoted

Service = tuple[str, str, Sequence[Run]]  # task id, station id, schedule
Floats = NDArray[np.float64]

# A schedule's bandwidths are floats, each within one part in 10^16 of the exact value.
TOLERANCE = 1e-12
# Shares of a station are summed as integers, so that a long day gathers no rounding error. Each
# is two digits in this base, which leaves room in 64 bits for every task at once.
_BASE = 2**40


class _Runs(NamedTuple):
    winner: Integers  # an index into the winners
    first: Integers
    last: Integers
    mbps: Floats

    def take(self, chosen: Mask | Integers) -> "_Runs":
        return _Runs._make(values[chosen] for values in self)


def check_plan_of(ledger: Ledger) -> Iterator[str]:
    return _check_winners(ledger.capacity, ledger.winners)


def check_prices(ledger: Ledger) -> Iterator[str]:
    """Under the rules that price each winner by its rival."""
    yield from _check_winning_prices(ledger)
    yield from _check_losers(ledger)


def check_schedules(market: Market, services: Iterable[Service]) -> Iterator[str]:
    """The faults of any plan for a market's tasks, whichever method made it."""
    winners = [
        {"task": task, "station": station, "schedule": list(map(vars, schedule))}
        for task, station, schedule in services
    ]
    return _check_winners(Capacity(market), winners)


def _check_winners(capacity: Capacity, winners: Sequence[Row]) -> Iterator[str]:
    ids, stations = column(winners, "task"), column(winners, "station")
    rows = rows_of(capacity, ids)
    is_known = served_once(rows)
    rule = ~is_known, "is not in the market, or is served twice"
    yield from faults("task {task}", [rule], task=ids)
    known = np.flatnonzero(is_known)
    ids, stations, rows = ids[known], stations[known], rows[known]
    satellites = capacity.tasks.satellite.take(rows).tolist()
    links = capacity.windows.links_of(satellites, stations.tolist())
    rules = [
        (links == NO_LINK, "its satellite has no link to station {station}"),
        (
            forbidden(capacity.tasks, rows, stations),
            "is at station {station}, which it may not use",
        ),
    ]
    yield from faults("task {task}", rules, task=ids, station=stations)
    kept = ~breaks(rules)
    listed, winner = flattened([winners[index] for index in known[kept].tolist()], "schedule")
    first, last = column(listed, "first_slot", np.int64), column(listed, "last_slot", np.int64)
    runs = _Runs(winner, first, last, column(listed, "bandwidth_mbps", np.float64))
    yield from _check_runs(capacity, ids[kept], rows[kept], links[kept], runs)


def _check_runs(
    capacity: Capacity, ids: Objects, rows: Integers, links: Integers, runs: _Runs
) -> Iterator[str]:
    """Can the stations really carry these? Windows, volume, and capacity in every slot."""
    market, tasks, (winner, first, last, mbps) = capacity.market, capacity.tasks, runs
    number_of = {station.id: number for number, station in enumerate(market.stations)}
    station = market.columns.links.station.numbers(number_of.__getitem__)[links]
    most_mbps = np.array([float(row.bandwidth_mbps) for row in market.stations])[station]
    arrival, deadline = tasks.arrival[rows][winner], tasks.deadline[rows][winner]
    previous = np.where(np.diff(winner, prepend=-1) == 0, np.roll(last, 1), -1)
    slots = "slots {first} to {last} "
    rules = [
        ((first <= previous) | (last < first), slots + "run backwards or overlap the run before"),
        ((first < arrival) | (last > deadline), slots + "leave its lifetime, {since} to {until}"),
        (
            ~capacity.windows.hold(links[winner], first, last),
            slots + "are outside the windows of its link",
        ),
        (
            ~((mbps > 0) & (mbps <= most_mbps[winner])),
            "{mbps} Mbps in slot {first} is outside the station's capacity",
        ),
    ]
    columns = {"first": first, "last": last, "since": arrival, "until": deadline, "mbps": mbps}
    yield from faults("task {task}", rules, task=ids[winner], **columns)

    is_valid = np.bincount(winner[breaks(rules)], minlength=len(rows)) == 0
    runs = runs.take(is_valid[winner])
    efficiency = objects(market.columns.links.efficiency.apply(float)).astype(float)[links]
    gb_per_mbps_slot = efficiency * market.slot_seconds / MEGABITS_PER_GB
    delivered = gb_per_mbps_slot * _mbps_slots(runs, len(rows))
    size_gb = objects(tasks.quantity.apply(float).take(rows)).astype(float)
    most_gb = size_gb + gb_per_mbps_slot * most_mbps / TICKS_PER_SLOT  # work rounds up to a tick
    is_right = (size_gb * (1 - TOLERANCE) <= delivered) & (delivered <= most_gb * (1 + TOLERANCE))
    rule = is_valid & ~is_right, "its schedule delivers {gb:.15g} GB, not {size} GB"
    yield from faults("task {task}", [rule], task=ids, gb=delivered, size=capacity.quantities[rows])

    order = np.argsort(station[runs.winner], kind="stable")
    bounds = station[runs.winner][order].searchsorted(np.arange(len(market.stations) + 1))
    for row, (start, end) in zip(market.stations, pairwise(bounds), strict=True):
        if start < end:
            yield from _check_capacity(row, runs.take(order[start:end]))


def _mbps_slots(runs: _Runs, winners: int) -> Floats:
    """Each winner's sum, rounded only once."""
    parts = (runs.mbps * (runs.last - runs.first + 1)).tolist()
    bounds = runs.winner.searchsorted(np.arange(winners + 1)).tolist()
    return np.array([math.fsum(parts[start:end]) for start, end in pairwise(bounds)])


def _check_capacity(station: Station, runs: _Runs) -> Iterator[str]:
    supply, station_mbps = Supply(station), float(station.bandwidth_mbps)
    edges = np.concatenate([runs.first, runs.last + 1, supply.edges])
    slots, place = np.unique(edges, return_inverse=True)

    def in_each_slot(digits: Floats) -> Integers:
        rises, whole = np.zeros(len(slots), np.int64), digits.astype(np.int64)
        np.add.at(rises, place[: 2 * len(whole)], np.append(whole, -whole))
        return rises.cumsum()

    rest, high = np.modf(runs.mbps / station_mbps * _BASE)
    used = (in_each_slot(high) + in_each_slot(rest * _BASE) / _BASE) / _BASE
    ticks = np.array(supply.per_slot)[np.searchsorted(supply.edges, slots, "right") - 1]
    for_sale = ticks / TICKS_PER_SLOT
    for n in np.flatnonzero(used > for_sale * (1 + TOLERANCE)):
        yield (
            f"station {quoted(station.id)}: slot {slots[n]} carries {used[n] * station_mbps:.15g} "
            f"Mbps, over its capacity of {for_sale[n] * station_mbps:.15g} Mbps"
        )


def _check_winning_prices(ledger: Ledger) -> Iterator[str]:
    """Does each price follow from the bid of the rival that is named?"""
    capacity, won = ledger.capacity, ledger.won
    rivals, id_rank = (
        rows_of(capacity, ledger.priced_by),
        capacity.market.columns.tasks_by_id.argsort(),
    )
    rank, due = capacity.tasks.bid.ranks(), capacity.bids[rivals]
    wins_tie = id_rank[won] < id_rank[rivals]
    is_later = (rank[rivals] < rank[won]) | ((rank[rivals] == rank[won]) & wins_tie)
    is_later &= (rivals != UNKNOWN) & (due >= capacity.market.reserve_price)
    if ledger.settlement.rules.price == "published":
        rising = np.array(sorted(set(capacity.tasks.bid.values)), object)
        due[is_later & ~wins_tie] = rising[rank[rivals[is_later & ~wins_tie]] + 1]
    rules = [
        ledger.without_rival(),
        (ledger.has_rival & ~is_later, "priced_by {rival} is not a later bidder"),
        (
            is_later & (ledger.prices != due),
            "price {price} is not the {due} that its rival's bid sets",
        ),
    ]
    return ledger.price_faults(rules, due=due)


def _check_losers(ledger: Ledger) -> Iterator[str]:
    """Is each loser given the right reason, and a price to beat that some winner bid?"""
    bids, to_beat = ledger.capacity.tasks.bid, ledger.prices_to_beat
    winning_bids = {bids.values[code] for code in np.unique(bids.codes[ledger.won]).tolist()}
    was_bid = np.fromiter(map(winning_bids.__contains__, to_beat), bool, len(to_beat))
    is_wrong = ledger.has_price_to_beat & ~(
        was_bid & (to_beat >= ledger.capacity.bids[ledger.lost])
    )
    return ledger.loser_faults(
        ledger.only_outbid_have_a_price(),
        (is_wrong, "price_to_beat {price_to_beat} is no earlier winner's bid"),
    )
