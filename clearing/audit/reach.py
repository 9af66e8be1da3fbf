"""What the stations could do for a task if it were the only one."""

from decimal import Decimal
from typing import Protocol

from clearing.contracts.settlement import Reason


class Reach(Protocol):
    """Answers for a satellite and a lifetime, `first` to `last`, given the bookings."""

    def obstacle(self, satellite: str, first: int, last: int, size_gb: Decimal) -> Reason | None:
        """Why no bid could win for such a task: no_contact or too_large. None if one could."""

    def most_gb(self, satellite: str, first: int, last: int, station: str | None = None) -> Decimal:
        """The largest task that fits, in whole bytes. With a station, at that one alone."""
