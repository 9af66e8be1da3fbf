"""What a market has for sale: its passes, what their slots carry, and what is booked."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from operator import attrgetter

import numpy as np

from clearing.contracts.columns import Coded, Integers
from clearing.contracts.consistency import BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket
from clearing.contracts.rows import AntennaStation, united
from clearing.engine.antennas.book import BOOKING, PASS, summed_over
from clearing.engine.arrays import Records


def stations_by_id(market: AntennaMarket) -> list[AntennaStation]:
    """The stations in the order by which a book numbers them."""
    return sorted(market.stations, key=attrgetter("id"))


def satellites_by_id(market: AntennaMarket) -> list[str]:
    """The satellites that have a link, in the order by which a book numbers them."""
    return sorted(set(market.columns.links.satellite.values))


def list_passes(market: AntennaMarket) -> tuple[Records, Integers]:
    """A book's `passes` and `carried`."""
    links, windows = market.columns.links, market.columns.united_windows
    stations = stations_by_id(market)
    number = {station.id: index for index, station in enumerate(stations)}
    link = windows.links()
    station = links.station.numbers(number.__getitem__)[link]

    def of_station(field: str) -> Integers:
        return np.array(list(map(attrgetter(field), stations)), np.int64)

    def whole_slots(field: str) -> Integers:
        return -(-of_station(field)[station] // market.slot_seconds)

    passes = np.empty(len(link), PASS)
    passes["satellite"], passes["station"] = links.satellite.ranks()[link], station
    passes["first"], passes["end"] = windows.first_slot, windows.last_slot + 1
    passes["end_antenna"] = np.cumsum(of_station("antennas"))[station]
    passes["first_antenna"] = passes["end_antenna"] - of_station("antennas")[station]
    passes["setup"] = whole_slots("setup_seconds")
    passes["min_contact"] = whole_slots("min_contact_seconds").clip(min=1)

    # The slots of all windows are laid end to end, and each window's sum starts again from 0.
    lengths = windows.last_slot + 1 - windows.first_slot
    starts = np.cumsum(lengths) - lengths
    rates = _slot_rates(market, starts, lengths)
    totals = np.add.reduceat(rates, starts)
    carried = np.insert(rates, starts, -np.append(0, totals)[:-1])
    passes["base"] = starts + np.arange(len(link)) - windows.first_slot
    order = np.lexsort((station, passes["first"], passes["satellite"]))
    return passes[order], np.cumsum(carried, out=carried)


def _slot_rates(market: AntennaMarket, starts: Integers, lengths: Integers) -> Integers:
    """The bytes in each slot of each window. `starts` says where each window's slots stand."""
    links, windows = market.columns.links, market.columns.united_windows
    if not len(starts):
        return np.empty(0, np.int64)
    window_link, run_link = windows.links(), links.profile.links()
    full, shared = _link_rates(market, run_link)
    window_times = window_link * market.slots + windows.first_slot

    def window_slots_before(slots: Integers) -> Integers:
        times = run_link * market.slots + slots
        window = (np.searchsorted(window_times, times, side="right") - 1).clip(min=0)
        before: Integers = starts[window] + (times - window_times[window]).clip(0, lengths[window])
        return before

    return summed_over(
        int(lengths.sum()),
        np.append(starts, window_slots_before(links.profile.first_slot)),
        np.append(starts + lengths, window_slots_before(links.profile.last_slot + 1)),
        np.append(full[window_link], shared - full[run_link]),
    )


def _link_rates(market: AntennaMarket, run_link: Integers) -> tuple[Integers, Integers]:
    """The bytes in a slot of each link at its full rate, and of each run of a profile."""
    links, per_mbps = market.columns.links, market.slot_seconds * BYTES_PER_MEGABIT
    bandwidth = {station.id: station.bandwidth_mbps for station in market.stations}
    bandwidths = links.station.apply(bandwidth.__getitem__).tolist()
    full = Coded.of(list(zip(bandwidths, links.efficiency.tolist(), strict=True))).apply(
        lambda pair: Fraction(pair[0]) * Fraction(pair[1]) * per_mbps
    )
    shares = links.share.apply(Fraction)
    kinds = len(shares.values)
    pairs, codes = np.unique(full.codes[run_link] * kinds + shares.codes, return_inverse=True)
    shared = [full.values[pair // kinds] * shares.values[pair % kinds] for pair in pairs.tolist()]
    return full.numbers(int), Coded(shared, codes).numbers(int)


def list_bookings(market: AntennaMarket) -> tuple[Records, Records]:
    """A book's `booked_antennas` and `booked_satellites`."""
    number = {name: index for index, name in enumerate(satellites_by_id(market))}
    of_antenna, of_satellite = defaultdict(list), defaultdict(list)
    first_antenna = 0
    for station in stations_by_id(market):
        for booking in station.booked:
            run = (booking.first_slot, booking.last_slot)
            for antenna in [booking.antenna - 1] if booking.antenna else range(station.antennas):
                of_antenna[first_antenna + antenna].append(run)
            if booking.satellite in number:
                of_satellite[number[booking.satellite]].append(run)
        first_antenna += station.antennas
    return _as_bookings(of_antenna), _as_bookings(of_satellite)


def _as_bookings(runs_of: Mapping[int, list[tuple[int, int]]]) -> Records:
    rows = [(key, first, last + 1) for key, runs in runs_of.items() for first, last in united(runs)]
    return np.array(rows, BOOKING)
