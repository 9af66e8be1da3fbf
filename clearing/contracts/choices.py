"""What a caller may choose about a clearing, declared once for every way of asking for one."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationError

from clearing.contracts import limits
from clearing.contracts.fields import Record, omitted
from clearing.contracts.market import Market
from clearing.contracts.rules import OFFERS, Placement, PriceRule, Search, misfit
from clearing.errors import Hint, InputError, LimitError, Problem, quoted

Effort = Annotated[int, Field(ge=0, le=limits.MAX_EFFORT)]


class Rules(Record):
    """The choices that change a settlement. The price search is not one of them."""

    price: PriceRule = "critical"
    placement: Placement = "best-fit"
    effort: Effort | None = Field(None, exclude_if=omitted)


class Choices(Record):
    """How a market is to be cleared. Left out, the placement and the effort follow the market."""

    search: Search = "replay"
    price_rule: PriceRule = "critical"
    placement: Placement | None = None
    effort: Effort | None = Field(None, exclude_if=omitted)

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Raises InputError, never pydantic's own error."""
        try:
            return cls(**values)
        except ValidationError as error:
            first = error.errors()[0]
        if first["loc"] == ("effort",):
            cause = f"is not a whole number from 0 to {limits.MAX_EFFORT:,}"
            raise InputError(f"effort: {quoted(first['input'])} {cause}")
        offered = first.get("ctx", {}).get("expected", "").replace("'", "").replace(" or ", ", ")
        raise InputError(f"{first['loc'][0]}: {quoted(first['input'])} is not one of {offered}")

    def for_format(self, market_format: str) -> Self:
        """With the placement filled in. Raises InputError if a rule does not apply."""
        if fault := misfit(market_format, self.price_rule, self.placement, self.effort):
            raise InputError(
                f"{fault.cause}. Leave it out", [Problem((fault.choice,), fault.cause)]
            )
        placement = self.placement or OFFERS[market_format][self.price_rule][0]
        return self.model_copy(update={"placement": placement})

    def checked_for(self, market: Market) -> Self:
        """As `for_format`, and raises LimitError if the rule cannot take so many customers."""
        filled_in = self.for_format(market.format)
        if self.price_rule == "customer":
            check_customers(len(market.columns.tasks.owner.values))
        return filled_in

    @property
    def rules(self) -> Rules:
        """Of choices that `for_format` has given."""
        rules = {"price": self.price_rule, "placement": self.placement, "effort": self.effort}
        return Rules.model_validate(rules)

    @property
    def spelling(self) -> str:
        """A text that is equal only for equal choices. Stored idempotency keys hold it."""
        effort = "" if self.effort is None else f" {self.effort}"
        return f"{self.search} {self.price_rule} {self.placement}{effort}"


def check_customers(count: int) -> None:
    if count > limits.MAX_CUSTOMERS:
        problem = Problem(
            ("tasks",),
            f'the price rule "customer" takes at most {limits.MAX_CUSTOMERS:,} customers, '
            f"but there are {count:,}",
            Hint("name each task's customer, since one without counts as its satellite's"),
        )
        raise LimitError(str(problem), [problem])
