"""A market's fingerprint. Stored settlements carry it, so its recipe can never change.

A field that is added later joins the recipe only where a market uses it.
"""

import hashlib
from collections.abc import Iterable
from typing import Any

import msgspec

from clearing.contracts.columns import MarketColumns
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.money import plain
from clearing.contracts.rows import AntennaStation, Station
from clearing.runtime.collector import collector_paused


@collector_paused()
def market_digest(market: Market) -> str:
    """SHA-256 of the market's meaning: row order and the spelling of numbers do not count."""
    columns = market.columns
    canonical: list[Any] = [
        market.format,
        market.start.isoformat() if market.start else None,
        market.slot_seconds,
        market.slots,
        plain(market.reserve_price),
        sorted(map(_station, market.stations)),
        _links(columns, with_profiles=isinstance(market, AntennaMarket)),
        _tasks(columns),
    ]
    if market.currency is not None:
        canonical.append(("currency", market.currency))
    if any(columns.tasks.customer.values):
        canonical.append(("customers", columns.tasks.customer.take(columns.tasks_by_id).tolist()))
    return "sha256:" + hashlib.sha256(msgspec.msgpack.encode(canonical)).hexdigest()


def _station(station: Station) -> tuple[Any, ...]:
    common = station.id, plain(station.bandwidth_mbps)
    if isinstance(station, AntennaStation):
        taken = {
            (run.first_slot, run.last_slot, run.antenna or 0, run.satellite or "")
            for run in station.booked
        }
        times = station.setup_seconds, station.min_contact_seconds
        return *common, sorted(taken), station.antennas, *times
    booked = ((run.first_slot, run.last_slot, plain(run.bandwidth_mbps)) for run in station.booked)
    return *common, sorted(booked)


def _links(columns: MarketColumns, with_profiles: bool) -> list[tuple[Any, ...]]:
    satellite, station, efficiency, _, profile, share = columns.links
    lists: list[Iterable[Any]] = [
        satellite.tolist(),
        station.tolist(),
        efficiency.apply(plain).tolist(),
        columns.united_windows.by_link(),
    ]
    if with_profiles:
        lists.append(map(_steps, profile.by_link(share.apply(plain).tolist())))
    rows = list(zip(*lists, strict=True))
    return list(map(rows.__getitem__, columns.sorted_links.tolist()))


def _steps(profile: list[Any]) -> list[tuple[int, int, str]]:
    """A profile's one spelling: in time order, like runs joined, and none with a share of 1."""
    steps: list[tuple[int, int, str]] = []
    for first, last, share in sorted(profile):
        if steps and steps[-1][1:] == (first - 1, share):
            steps[-1] = (steps[-1][0], last, share)
        elif share != "1":
            steps.append((first, last, share))
    return steps


def _tasks(columns: MarketColumns) -> list[tuple[Any, ...]]:
    ids, satellite, arrival, deadline, size_gb, bid, _ = columns.tasks
    order = columns.tasks_by_id
    return list(
        zip(
            map(ids.__getitem__, order.tolist()),
            satellite.take(order).tolist(),
            arrival[order].tolist(),
            deadline[order].tolist(),
            size_gb.apply(plain).take(order).tolist(),
            bid.apply(plain).take(order).tolist(),
            strict=True,
        )
    )
