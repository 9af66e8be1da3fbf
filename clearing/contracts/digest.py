"""A market's fingerprint. Stored settlements carry it, so its recipe can never change."""

import hashlib
from functools import cache

import msgpack

from clearing.contracts.market import Market
from clearing.contracts.money import plain


def market_digest(market: Market) -> str:
    """SHA-256 of the market's meaning: row order and the spelling of numbers do not count."""
    spell = cache(plain)
    canonical = [
        market.format,
        market.start.isoformat() if market.start else None,
        market.slot_seconds,
        market.slots,
        spell(market.reserve_price),
        sorted(
            (
                station.id,
                spell(station.bandwidth_mbps),
                sorted(
                    (b.first_slot, b.last_slot, spell(b.bandwidth_mbps)) for b in station.booked
                ),
            )
            for station in market.stations
        ),
        sorted(
            (link.satellite, link.station, spell(link.efficiency), link.united_windows())
            for link in market.links
        ),
        sorted(
            (t.id, t.satellite, t.arrival, t.deadline, spell(t.size_gb), spell(t.bid))
            for t in market.tasks
        ),
    ]
    return "sha256:" + hashlib.sha256(msgpack.packb(canonical)).hexdigest()
