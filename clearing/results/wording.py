"""Times and numbers as people read them."""

from datetime import datetime, timedelta
from decimal import Decimal

from clearing.contracts.market import Market
from clearing.contracts.money import plain


def slot_start(market: Market, slot: int) -> datetime | None:
    if market.start is None:
        return None
    return market.start + timedelta(seconds=slot * market.slot_seconds)


def clock_period(market: Market, first_slot: int, last_slot: int) -> str | None:
    """From the start of the first slot to the end of the last, in UTC."""
    try:
        start, end = slot_start(market, first_slot), slot_start(market, last_slot + 1)
    except OverflowError:  # a deadline may lie any distance past the horizon
        return None
    if start is None or end is None:
        return None
    detail = "auto" if start.second or start.microsecond or end.second else "minutes"
    since, until = (moment.replace(tzinfo=None).isoformat(" ", detail) for moment in (start, end))
    return f"{since} to {until.removeprefix(f'{start.date()} ')} UTC"


def period(market: Market, first_slot: int, last_slot: int) -> str:
    """A range of slots, with its times where they are known."""
    slots = f"slot {first_slot}"
    if last_slot != first_slot:
        slots = f"slots {first_slot} to {last_slot}"
    times = clock_period(market, first_slot, last_slot)
    return f"{slots} ({times})" if times else slots


def grouped(number: Decimal | int) -> str:
    """Every digit, with commas between the thousands."""
    return f"{Decimal(plain(Decimal(number))):,f}"
