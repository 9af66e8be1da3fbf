"""Revenue against the reserve, by clearing afresh at each one.

Tasks take their turns by score, so a higher reserve takes tasks out of the middle of the order and
the whole plan can change. Between two bids the same tasks take part and no price falls, so the
best reserve is one of the bids. There are usually too many of them to try all.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.results.curve import ReserveCurve, ReservePoint, parse_reserve

# So many bids are tried across the whole range, and then so many around the best of those.
_COARSE_BIDS = 16
_FINE_BIDS = 8

ClearAt = Callable[[Market, Decimal], Settlement]


class ClearedCurve(ReserveCurve):
    """Right for markets of either kind. Each point costs a clearing of each, when first used."""

    def __init__(self, markets: Sequence[Market], clear_at: ClearAt) -> None:
        self._markets, self._clear_at = markets, clear_at
        self._earned: dict[tuple[int, Decimal], tuple[Decimal, int]] = {}
        self._bids = sorted({bid for market in markets for bid in market.columns.tasks.bid.values})
        self.is_complete = len(self._bids) <= _COARSE_BIDS + _FINE_BIDS
        self.own_revenue = money.total(
            self._earnings(index, market.reserve_price)[0] for index, market in enumerate(markets)
        )

    def at(self, reserve_price: Decimal | int | float | str) -> ReservePoint:
        price = parse_reserve(reserve_price)
        revenues, winners = zip(
            *(self._earnings(index, price) for index in range(len(self._markets))), strict=True
        )
        return ReservePoint(price, Decimal(money.plain(money.total(revenues))), sum(winners))

    @cached_property
    def points(self) -> list[ReservePoint]:
        prices = {Decimal(0), *(market.reserve_price for market in self._markets)}
        prices.update(self._bids if self.is_complete else self._search())
        return [self.at(price) for price in sorted(prices)]

    def _search(self) -> list[Decimal]:
        coarse = _spread(self._bids, _COARSE_BIDS)
        peak = coarse.index(max(coarse, key=lambda price: self.at(price).revenue))
        low, high = coarse[max(peak - 1, 0)], coarse[min(peak + 1, len(coarse) - 1)]
        nearby = [bid for bid in self._bids if low <= bid <= high]
        return coarse + _spread(nearby, _FINE_BIDS + 2)  # its two ends are tried already

    def _earnings(self, index: int, price: Decimal) -> tuple[Decimal, int]:
        if (index, price) not in self._earned:
            settlement = self._clear_at(self._markets[index], price)
            self._earned[index, price] = settlement.revenue, len(settlement.plain("winners"))
        return self._earned[index, price]


def _spread(bids: Sequence[Decimal], count: int) -> list[Decimal]:
    """The lowest bid, the highest, and others with equally many between them."""
    return sorted({bids[step * (len(bids) - 1) // (count - 1)] for step in range(count)})
