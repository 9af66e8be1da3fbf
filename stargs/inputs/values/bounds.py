"""Checks on a number, each a function that returns it or raises ValueError with the cause."""

from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from clearing.contracts.fields import Price, Quantity
from clearing.errors import InputError, quoted

Amount = Decimal | float | str
Check = Callable[[Decimal], Decimal]


def flag_number(flag: str, value: Amount, check: Check) -> Decimal:
    """The number that a flag or a keyword argument gives. Raises InputError."""
    try:
        return check(Decimal(str(value)))
    except InvalidOperation:
        raise InputError(f"{flag}: must be a number such as 12.5, not {quoted(value)}") from None
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def between(least: int | str, most: int | str) -> Check:
    def check(number: Decimal) -> Decimal:
        if not (number.is_finite() and Decimal(least) <= number <= Decimal(most)):
            raise ValueError(f"must be from {least} to {most}, but is {quoted(number)}")
        return number

    return check


def whole(least: int, most: int) -> Check:
    def check(number: Decimal) -> Decimal:
        if between(least, most)(number) != int(number):
            raise ValueError(f"must be a whole number, not {quoted(number)}")
        return number

    return check


def _as_in_a_market(field: Any) -> Check:
    adapter: TypeAdapter[Decimal] = TypeAdapter(field)

    @lru_cache(maxsize=2**16)
    def check(spelling: str) -> Decimal:
        try:
            return adapter.validate_python(spelling)
        except ValidationError as error:
            raise ValueError(str(error.errors()[0]["ctx"]["error"])) from None

    return lambda number: check(str(number))


price = _as_in_a_market(Price)
quantity = _as_in_a_market(Quantity)
