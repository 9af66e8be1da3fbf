"""What a caller may choose about a clearing, declared once for every way of asking for one."""

from typing import Any, Self

from pydantic import ValidationError

from clearing.contracts.fields import Record
from clearing.contracts.rules import OFFERS, Placement, PriceRule, Search, misfit
from clearing.errors import InputError, Problem, quoted


class Rules(Record):
    """The choices that change a settlement. The price search is not one of them."""

    price: PriceRule = "critical"
    placement: Placement = "best-fit"


class Choices(Record):
    """How a market is to be cleared. Left out, the placement follows the market's format."""

    search: Search = "replay"
    price_rule: PriceRule = "critical"
    placement: Placement | None = None

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Raises InputError, never pydantic's own error."""
        try:
            return cls(**values)
        except ValidationError as error:
            first = error.errors()[0]
        offered = first.get("ctx", {}).get("expected", "").replace("'", "").replace(" or ", ", ")
        raise InputError(f"{first['loc'][0]}: {quoted(first['input'])} is not one of {offered}")

    def for_format(self, market_format: str) -> Self:
        """With the placement filled in. Raises InputError if a rule does not apply."""
        placement = self.placement or OFFERS[market_format].placements[0]
        if cause := misfit(market_format, self.price_rule, placement):
            raise InputError(f"{cause}. Leave it out", [Problem((), cause)])
        return self.model_copy(update={"placement": placement})

    @property
    def rules(self) -> Rules:
        """Of choices that `for_format` has given."""
        return Rules.model_validate({"price": self.price_rule, "placement": self.placement})

    @property
    def spelling(self) -> str:
        """A text that is equal only for equal choices. Stored idempotency keys hold it."""
        return " ".join(str(getattr(self, name)) for name in Choices.model_fields)
