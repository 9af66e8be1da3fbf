"""What is for sale on antennas, slot by slot, worked out without the engine."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Integers, LinkRuns
from clearing.contracts.consistency import BYTES_PER_GB, BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket


class LinkSlots(NamedTuple):
    """A row for each slot of each window, by link and then by time."""

    link: Integers
    slot: Integers
    station: Integers  # its row in the market
    moment: Integers  # see `first_moments`
    gb: NDArray[np.float64]  # what the link carries in the slot

    def take(self, rows: NDArray[np.bool_]) -> "LinkSlots":
        return LinkSlots._make(column[rows] for column in self)


def first_moments(market: AntennaMarket, satellites: list[str]) -> Integers:
    """A moment is a slot of a satellite as one number: the satellites' horizons lie end to end.

    Satellites without a link share the last horizon, in which there is nothing for sale.
    """
    numbers = {name: n for n, name in enumerate(market.columns.links.satellite.values)}
    horizon = np.array([numbers.get(name, len(numbers)) for name in satellites], np.int64)
    return horizon * market.slots


def list_link_slots(market: AntennaMarket) -> LinkSlots:
    """Slots in which the satellite is booked are left out."""
    links = market.columns.links
    run, slot = _slots_of(market.columns.united_windows)
    link = market.columns.united_windows.links()[run]
    rows = {station.id: row for row, station in enumerate(market.stations)}
    station = links.station.numbers(rows.__getitem__)[link]
    mbps = np.array([float(each.bandwidth_mbps) for each in market.stations])[station]
    mbps *= np.array(links.efficiency.tolist(), np.float64)[link] * _shares(market, link, slot)
    gb = mbps * (market.slot_seconds * BYTES_PER_MEGABIT / BYTES_PER_GB)
    first_moment = first_moments(market, links.satellite.tolist())
    listed = LinkSlots(link, slot, station, first_moment[link] + slot, gb)
    return listed.take(~np.isin(listed.moment, _booked_moments(market)))


def setup_slots(market: AntennaMarket) -> Integers:
    """[station]"""
    return -(-np.array([s.setup_seconds for s in market.stations], np.int64) // market.slot_seconds)


def free_antennas(market: AntennaMarket) -> Integers:
    """[station, slot] -> the antennas that are neither booked, nor being set up after a booking."""
    free = np.zeros((len(market.stations), market.slots), np.int64)
    for row, (station, setup) in enumerate(zip(market.stations, setup_slots(market), strict=True)):
        is_free = np.ones((station.antennas, market.slots), np.bool_)
        for run in station.booked:
            antennas = slice(None) if run.antenna is None else run.antenna - 1
            is_free[antennas, run.first_slot : run.last_slot + 1 + setup] = False
        free[row] = is_free.sum(axis=0)
    return free


def members(first: Integers, end: Integers) -> tuple[Integers, Integers]:
    """For ranges that exclude their ends: the range of each number in them, and that number."""
    counts = end - first
    ranges = np.repeat(np.arange(len(counts)), counts)
    return ranges, np.arange(len(ranges)) + (end - np.cumsum(counts))[ranges]


def _slots_of(runs: LinkRuns) -> tuple[Integers, Integers]:
    return members(runs.first_slot, runs.last_slot + 1)


def _shares(market: AntennaMarket, link: Integers, slot: Integers) -> NDArray[np.float64]:
    profile, keys = market.columns.links.profile, link * market.slots + slot
    offset = profile.links() * market.slots
    first, end = np.searchsorted(
        keys, [offset + profile.first_slot, offset + profile.last_slot + 1]
    )
    run, row = members(first, end)
    shares = np.ones(len(keys))
    shares[row] = np.array(market.columns.links.share.tolist(), np.float64)[run]
    return shares


def _booked_moments(market: AntennaMarket) -> Integers:
    runs = [run for station in market.stations for run in station.booked if run.satellite]
    first = first_moments(market, [str(run.satellite) for run in runs])
    edges = np.array([(run.first_slot, run.last_slot + 1) for run in runs], np.int64).reshape(-1, 2)
    return members(first + edges[:, 0], first + edges[:, 1])[1]
