"""How a table's values are spelt where a format has no type for them."""

from datetime import datetime
from decimal import Decimal

from clearing.contracts.money import plain


class Due(Decimal):
    """An amount to pay, which is shown with all of its currency's decimals."""


def spelled(value: object) -> object:
    """Amounts and instants become text, so that no digit is lost."""
    if isinstance(value, Decimal):
        return f"{value:f}" if isinstance(value, Due) else plain(value)
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return value


def joined(value: object) -> object:
    """A list of names becomes one cell."""
    return ", ".join(value) if isinstance(value, list) else value
