"""What each customer owes. Lines stay exact, and only a bill's total is rounded."""

from collections import defaultdict
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from clearing.contracts import money
from clearing.results.rows import Outcome
from clearing.results.view import View

# The minor units of ISO 4217, as published on 2026-01-01. They stand here, and come from no
# library, so that a settlement gives the same bill on every install.
_USUAL_PLACES = 2
_OTHER_PLACES = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
    3: "BHD IQD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}
_PLACES = {code: places for places, codes in _OTHER_PLACES.items() for code in codes.split()}
_ROUNDING = Context(prec=money.EXACT.prec, rounding=ROUND_HALF_UP)


class Bill(NamedTuple):
    customer: str | None  # None for the tasks that name no customer
    lines: list[Outcome]  # its winners
    exact: Decimal  # their payments, less any credits
    due: Decimal

    @property
    def size_gb(self) -> Decimal:
        return money.total(row.size_gb for row in self.lines if row.size_gb)

    @property
    def minutes(self) -> Decimal:
        return money.total(row.minutes for row in self.lines if row.minutes)


def bills_of(view: View) -> list[Bill]:
    """One for each customer in view, by name, even if it won nothing."""
    outcomes: dict[str | None, list[Outcome]] = defaultdict(list)
    for outcome in view.outcomes:
        outcomes[outcome.customer].append(outcome)
    bills = []
    for customer in sorted(outcomes, key=lambda name: (name is None, name)):
        lines = [row for row in outcomes[customer] if row.outcome == "won"]
        payments = money.total(row.payment for row in lines if row.payment)
        exact = money.EXACT.subtract(
            payments, money.total(row.credit for row in lines if row.credit)
        )
        bills.append(Bill(customer, lines, exact, round_to_unit(exact, view.currency)))
    return bills


def currency_places(currency: str | None) -> int:
    """The decimals of the currency's smallest unit: 2 for EUR, 0 for JPY, and 2 if it has none."""
    return _PLACES.get(currency or "", _USUAL_PLACES)


def round_to_unit(amount: Decimal, currency: str | None) -> Decimal:
    """A half is rounded up. The result has all of the currency's decimals, as in 12.50."""
    return _ROUNDING.quantize(amount, Decimal(1).scaleb(-currency_places(currency)))
