"""Laying several rounds' settlements on one line of time, with none of the service's own code."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

# A schedule's bandwidths are floats, so their sum may pass a station's by a rounding.
_TOLERANCE = Fraction(1, 10**9)

Use = tuple[str, float, float, Fraction]  # what is used, from when, until when, and which share


def sold_twice(sales: Iterable[tuple[Any, Any]]) -> list[str]:
    """The stations, antennas and satellites that these markets and settlements overbook."""
    changes: dict[str, list[tuple[float, Fraction]]] = defaultdict(list)
    for market, settlement in sales:
        for what, since, until, share in _uses(market, settlement):
            changes[what] += [(since, share), (until, -share)]
    return [what for what, steps in changes.items() if _peak(steps) > 1 + _TOLERANCE]


def _uses(market: Any, settlement: Any) -> Iterator[Use]:
    stations = {station.id: station for station in market.stations}

    def seconds(run: Any) -> tuple[float, float]:
        slots = run.first_slot, run.last_slot + 1
        since, until = (market.start.timestamp() + slot * market.slot_seconds for slot in slots)
        return since, until

    if market.format == "stargs.market/1":
        for winner in settlement.winners:
            whole = Fraction(stations[winner.station].bandwidth_mbps)
            for run in winner.schedule:
                yield winner.station, *seconds(run), Fraction(run.bandwidth_mbps) / whole
        return
    contacts = settlement.contacts  # by station, antenna and time
    for contact, following in zip(contacts, [*contacts[1:], None], strict=False):
        since, until = seconds(contact)
        yield contact.satellite, since, until, Fraction(1)
        # An antenna has to turn, unless it stays with the same satellite.
        if _tracking(following) != _tracking(contact):
            until += stations[contact.station].setup_seconds
        yield f"{contact.station}, antenna {contact.antenna}", since, until, Fraction(1)


def _tracking(contact: Any) -> object:
    return contact and (contact.station, contact.antenna, contact.satellite)


def _peak(steps: list[tuple[float, Fraction]]) -> Fraction:
    level = peak = Fraction(0)
    for _, step in sorted(steps):  # at one instant, what ends comes before what begins
        level += step
        peak = max(peak, level)
    return peak
