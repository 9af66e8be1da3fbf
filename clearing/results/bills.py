"""What each customer owes. Lines stay exact, and only a bill's total is rounded."""

from collections import defaultdict
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from babel.numbers import get_currency_precision

from clearing.contracts import money
from clearing.results.rows import Outcome
from clearing.results.view import View

_PLACES_WITHOUT_CURRENCY = 2
_ROUNDING = Context(prec=money.EXACT.prec, rounding=ROUND_HALF_UP)


class Bill(NamedTuple):
    customer: str | None  # None for the tasks that name no customer
    lines: list[Outcome]  # its winners
    exact: Decimal
    due: Decimal


def bills_of(view: View) -> list[Bill]:
    """One for each customer in view, by name, even if it won nothing."""
    outcomes: dict[str | None, list[Outcome]] = defaultdict(list)
    for outcome in view.outcomes:
        outcomes[outcome.customer].append(outcome)
    bills = []
    for customer in sorted(outcomes, key=lambda name: (name is None, name)):
        lines = [row for row in outcomes[customer] if row.outcome == "won"]
        exact = money.total(row.payment for row in lines if row.payment)
        bills.append(Bill(customer, lines, exact, round_to_unit(exact, view.currency)))
    return bills


def currency_places(currency: str | None) -> int:
    """The decimals of the currency's smallest unit: 2 for EUR, 0 for JPY."""
    return get_currency_precision(currency) if currency else _PLACES_WITHOUT_CURRENCY


def round_to_unit(amount: Decimal, currency: str | None) -> Decimal:
    """A half is rounded up. The result has all of the currency's decimals, as in 12.50."""
    return _ROUNDING.quantize(amount, Decimal(1).scaleb(-currency_places(currency)))
