"""What a station sells."""

from decimal import Decimal
from typing import NamedTuple


class Offer(NamedTuple):
    """In a pooled market a station has no `antennas`. No `bands` means any."""

    bandwidth_mbps: Decimal
    antennas: int = 0
    setup_seconds: int = 0
    min_contact_seconds: int = 0
    bands: frozenset[str] = frozenset()
