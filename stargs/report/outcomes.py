"""What became of the tasks: a name and a meaning for each outcome, and the totals."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple, Self

from clearing.contracts import money
from clearing.results.view import View


class Totals(NamedTuple):
    """Exact sums over the tasks that the reader may see."""

    payments: Decimal
    bid_value: Decimal
    sold_gb: Decimal
    asked_gb: Decimal
    outcomes: Counter[str]

    @classmethod
    def of(cls, view: View) -> Self:
        winners = [row for row in view.outcomes if row.outcome == "won"]
        return cls(
            payments=money.total(row.payment for row in winners if row.payment),
            bid_value=money.total(money.times(row.bid, row.size_gb) for row in winners),
            sold_gb=money.total(row.size_gb for row in winners),
            asked_gb=money.total(row.size_gb for row in view.outcomes),
            outcomes=Counter(row.outcome for row in view.outcomes),
        )


def outcome_words(view: View) -> dict[str, dict[str, str]]:
    if view.on_antennas:
        ahead, carrier = "a higher score", "the antennas"
    else:
        ahead, carrier = "a higher bid", "any one station"
    words = {
        "won": ("Won", "All its data is scheduled by its deadline."),
        "outbid": ("Outbid", f"Tasks with {ahead}, or first in a tie, took the room."),
        "below_reserve": ("Below reserve", "Its bid was under the reserve price."),
        "no_contact": ("No contact", "Its satellite sees no station in the task's lifetime."),
        "too_large": ("Too large", f"More than {carrier} could carry in time, even alone."),
    }
    return {code: {"name": name, "meaning": meaning} for code, (name, meaning) in words.items()}
