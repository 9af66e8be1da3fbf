"""A bid: a task as its customer writes it, with instants for slots.

A row of a spreadsheet, the body of a request, a receipt and a statement all have these fields.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import Annotated, Any, TypeVar

from pydantic import Field

from clearing.contracts.fields import Id, Instant, Price, Quantity, StationIds, omitted
from clearing.contracts.money import plain

Value = TypeVar("Value")
# Left out where it is absent, so that what was signed before a field existed stays the same.
Omissible = Annotated[Value | None, Field(exclude_if=omitted)]


@dataclass(kw_only=True)
class Bid:
    """Data or minutes between two instants, and the price for each GB or minute.

    Making one checks nothing, since a table has a million. The types are for `validate`.
    """

    name: Id
    satellite: Id
    arrival: Instant
    deadline: Instant
    size_gb: Omissible[Quantity] = None
    minutes: Omissible[Quantity] = None
    bid: Price
    stations: Omissible[StationIds] = None

    @property
    def quantity(self) -> Decimal:
        """The GB or the minutes that a price multiplies."""
        return self.size_gb or self.minutes or Decimal(0)

    def terms(self) -> dict[str, Any]:
        """All but the name, as JSON's values. Amounts are text, so that no digit is lost."""
        return {
            field: _spelled(value)
            for field, value in zip(TERMS, _terms_of(self), strict=True)
            if value is not None
        }


TERMS = tuple(field for field in Bid.__dataclass_fields__ if field != "name")
_terms_of = attrgetter(*TERMS)


@lru_cache(maxsize=2**14)  # a table's times and amounts repeat
def _spelled(value: object) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return value
