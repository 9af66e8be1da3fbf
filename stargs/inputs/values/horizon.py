"""The time that a market sells, and where instants fall in it."""

from datetime import datetime, timedelta
from typing import NamedTuple


class Horizon(NamedTuple):
    start: datetime
    slot_seconds: int
    slots: int

    @property
    def end(self) -> datetime:
        return self.start + timedelta(seconds=self.slot_seconds * self.slots)

    def slots_inside(self, start: datetime, end: datetime) -> tuple[int, int]:
        """The first and last slot wholly between two instants. The last may be past the horizon."""
        slot = timedelta(seconds=self.slot_seconds)
        return max(-((self.start - start) // slot), 0), (end - self.start) // slot - 1
