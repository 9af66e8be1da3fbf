"""Times and numbers as people read them."""

from datetime import datetime, timedelta
from decimal import Decimal

from clearing.market import Market
from clearing.money import plain


def slot_start(market: Market, slot: int) -> datetime | None:
    if market.start is None:
        return None
    return market.start + timedelta(seconds=slot * market.slot_seconds)


def period(market: Market, first_slot: int, last_slot: int) -> str:
    """A range of slots for people: from the start of the first to the end of the last."""
    slots = f"slot {first_slot}"
    if last_slot != first_slot:
        slots = f"slots {first_slot} to {last_slot}"
    # A deadline may lie any distance past the horizon, and so past the calendar's last year.
    if last_slot >= market.slots:
        return slots
    start, end = slot_start(market, first_slot), slot_start(market, last_slot + 1)
    if start is None or end is None:
        return slots
    until = end.time() if end.date() == start.date() else end.replace(tzinfo=None)
    return f"{slots} ({start.replace(tzinfo=None)} to {until} UTC)"


def grouped(number: Decimal | int) -> str:
    """Every digit, with commas between the thousands."""
    return f"{Decimal(plain(Decimal(number))):,f}"
