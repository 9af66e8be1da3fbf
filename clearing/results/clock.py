"""From slots to times in UTC."""

from datetime import datetime, timedelta
from typing import NamedTuple, Self

from clearing.contracts.market import Market


class Clock(NamedTuple):
    start: datetime | None
    slot_seconds: int
    slots: int

    @classmethod
    def of(cls, market: Market) -> Self:
        return cls(market.start, market.slot_seconds, market.slots)

    def time_of(self, slot: int) -> datetime | None:
        """When the slot starts. None without a start, or off the calendar, as a deadline may be."""
        try:
            return self.start and self.start + timedelta(seconds=slot * self.slot_seconds)
        except OverflowError:
            return None

    def times(self, first_slot: int, last_slot: int) -> str | None:
        """From the start of the first slot to the end of the last, in words."""
        start, end = self.time_of(first_slot), self.time_of(last_slot + 1)
        if start is None or end is None:
            return None
        detail = "auto" if start.second or start.microsecond or end.second else "minutes"
        since, until = (time.replace(tzinfo=None).isoformat(" ", detail) for time in (start, end))
        return f"{since} to {until.removeprefix(f'{start.date()} ')} UTC"

    def period(self, first_slot: int, last_slot: int) -> str:
        """A range of slots, with its times where they are known."""
        slots = f"slot {first_slot}"
        if last_slot != first_slot:
            slots = f"slots {first_slot} to {last_slot}"
        times = self.times(first_slot, last_slot)
        return f"{slots} ({times})" if times else slots
