"""Numbers as the report writes them. scripts/format.js does the same in the browser."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple, Self

from clearing.contracts import money
from clearing.errors import printable
from clearing.results.bills import currency_places, round_to_unit
from clearing.results.view import View
from clearing.results.wording import counted, grouped

_MOST_DECIMALS = 6


class Decimals(NamedTuple):
    """How many decimals each kind of amount is shown with, so that a column lines up."""

    money: int
    price: int  # per GB
    size: int

    @classmethod
    def of(cls, view: View) -> Self:
        """Money has the currency's. Prices have those of the bids, and sizes their own."""
        of_currency = currency_places(view.currency)
        of_bids = _most_decimals({view.reserve_price, *(row.bid for row in view.outcomes)})
        of_sizes = _most_decimals({row.size_gb for row in view.outcomes})
        return cls(of_currency, max(of_currency, of_bids), of_sizes)


def template_filters(currency: str | None, decimals: Decimals) -> dict[str, Callable[..., object]]:
    return {
        "money": lambda amount: f"{round_to_unit(amount, currency):,f}",
        "exact_money": lambda amount: f"{amount:,.{max(decimals.money, _decimals(amount))}f}",
        "size": lambda size_gb: f"{size_gb:,.{decimals.size}f}",
        "fraction_of": lambda part, whole: float(part) / float(whole) if whole else 0,
        "percent": lambda fraction: f"{fraction:.1%}",
        "counted": counted,
        "duration": _duration,
        "grouped": grouped,
        "printable": printable,
    }


def _decimals(amount: Decimal) -> int:
    return len(money.plain(amount).partition(".")[2])


def _most_decimals(amounts: Iterable[Decimal]) -> int:
    return min(max(map(_decimals, amounts), default=0), _MOST_DECIMALS)


def _duration(seconds: float) -> str:
    """In its largest unit and the next, such as "3 h 20 min"."""
    minutes, rest_seconds = divmod(round(seconds), 60)
    hours, rest_minutes = divmod(minutes, 60)
    if hours:
        return f"{hours:,} h {rest_minutes} min"
    return f"{minutes} min {rest_seconds} s" if rest_seconds else f"{minutes} min"
