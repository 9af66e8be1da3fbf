"""What holds in every model: each task has one outcome, losers their reasons, and money adds up.

Checks work on whole columns. A rule is a mask of the rows that break it, and the words for that.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from clearing.capacity import Capacity
from clearing.capacity.margins import Margins
from clearing.capacity.windows import Mask, Objects, objects
from clearing.contracts.columns import Coded, Integers
from clearing.contracts.market import Market, market_digest
from clearing.contracts.money import EXACT, plain, total
from clearing.contracts.settlement import Settlement
from clearing.errors import quoted

Row = Mapping[str, Any]  # as a settlement's JSON has it
Rule = tuple[Mask, str]

UNKNOWN = -1  # the row of a task that is not in the market


def column(rows: Sequence[Row], name: str, kind: type = object) -> Objects:
    return np.fromiter(map(itemgetter(name), rows), kind, len(rows))


def flattened(rows: Sequence[Row], name: str) -> tuple[list[Row], Integers]:
    """The items of each row's list, one after another, and the row that each is from."""
    lists = list(map(itemgetter(name), rows))
    lengths = np.fromiter(map(len, lists), np.int64, len(lists))
    return list(chain.from_iterable(lists)), np.repeat(np.arange(len(lists)), lengths)


def decimals(texts: Iterable[str]) -> Objects:
    return np.fromiter(map(Decimal, texts), object)


def rows_of(capacity: Capacity, task_ids: Iterable[str | None]) -> Integers:
    row_of: Mapping[Any, int] = capacity.row_of
    return np.fromiter(map(row_of.get, task_ids, repeat(UNKNOWN)), np.int64)


def breaks(rules: Sequence[Rule]) -> Mask:
    return np.asarray(np.any([mask for mask, _ in rules], axis=0))


def faults(place: str, rules: Sequence[Rule], **columns: Any) -> Iterator[str]:
    """The first rule that each row breaks, in words that are filled in from these columns."""
    for index in np.flatnonzero(breaks(rules)).tolist():
        cause = next(words for mask, words in rules if mask[index])
        values = {name: _shown(values[index]) for name, values in columns.items()}
        yield f"{place}: {cause}".format(index=index, **values)


def _shown(value: object) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    return quoted(value) if isinstance(value, str) else value


def served_once(rows: Integers) -> Mask:
    """Whether each is a task of the market, and the first to name it."""
    is_first = np.zeros(len(rows), bool)
    is_first[np.unique(rows, return_index=True)[1]] = True
    is_first[rows == UNKNOWN] = False
    return is_first


class Ledger:
    """A settlement's winners and losers as columns. `won` and `lost` are rows of the market."""

    def __init__(self, capacity: Capacity, settlement: Settlement) -> None:
        self.capacity, self.settlement = capacity, settlement
        self.winners: list[Row] = settlement.plain("winners")
        self.losers: list[Row] = settlement.plain("losers")
        self.winner_ids, self.loser_ids = column(self.winners, "task"), column(self.losers, "task")
        self.won, self.lost = rows_of(capacity, self.winner_ids), rows_of(capacity, self.loser_ids)
        self.prices = decimals(column(self.winners, "unit_price"))
        self.priced_by = column(self.winners, "priced_by")
        self.has_rival: Mask = np.not_equal(self.priced_by, np.array(None))
        self.reasons = column(self.losers, "reason")
        to_beat = Coded.of([row.get("price_to_beat") for row in self.losers])
        self.has_price_to_beat = to_beat.given()
        self.prices_to_beat = objects(to_beat.apply(lambda text: Decimal(text or 0)))

    def price_faults(self, rules: Sequence[Rule], **columns: Any) -> Iterator[str]:
        """Of these rules for the winners, after the one that holds under every price rule."""
        bids, reserves = self.capacity.bids[self.won], self.capacity.reserves[self.won]
        is_outside = (self.prices < reserves) | (self.prices > bids)
        first = is_outside, "price {price} is not between the reserve and its bid, {bid}"
        known = {"task": self.winner_ids, "price": self.prices, "rival": self.priced_by}
        return faults("task {task}", [first, *rules], bid=bids, **known, **columns)

    def without_rival(self) -> Rule:
        is_wrong = ~self.has_rival & (self.prices != self.capacity.reserves[self.won])
        return is_wrong, "no rival priced it, yet price {price} is not the reserve"

    def loser_faults(self, *rules: Rule) -> Iterator[str]:
        """Of these rules for the losers, after those for their reasons."""
        is_wrong, given = self.reasons != self.true_reasons, self.reasons
        pairs = set(zip(self.true_reasons[is_wrong], given[is_wrong], strict=True))
        of_reasons = [
            ((self.true_reasons == true) & (given == told), f"the reason is {true}, not {told}")
            for true, told in pairs
        ]
        columns = {"task": self.loser_ids, "price_to_beat": self.prices_to_beat}
        return faults("task {task}", [*of_reasons, *rules], **columns)

    def only_outbid_have_a_price(self) -> Rule:
        is_wrong = self.has_price_to_beat != (self.reasons == "outbid")
        return is_wrong, "outbid losers, and no others, have a price_to_beat"

    @cached_property
    def true_reasons(self) -> Objects:
        capacity, reasons = self.capacity, np.full(len(self.lost), "below_reserve", object)
        bid_enough = capacity.bids[self.lost] >= capacity.reserves[self.lost]
        obstacles = capacity.obstacles(self.lost[bid_enough])
        reasons[bid_enough] = np.where(
            obstacles.astype(bool), obstacles, np.array("outbid", object)
        )
        return reasons


def check_format(market: Market, settlement: Settlement) -> Iterator[str]:
    due = market.format.replace("market", "settlement")
    if settlement.format != due:
        yield f"format: a {market.format} is settled by a {due}, not by a {settlement.format}"


def check_digest(market: Market, settlement: Settlement) -> Iterator[str]:
    if settlement.market_digest != market_digest(market):
        yield "market_digest: this is the settlement of another market"


def check_clock(market: Market, settlement: Settlement) -> Iterator[str]:
    if settlement.start != market.start:
        yield "start: differs from the market's"
    if settlement.slot_seconds != market.slot_seconds:
        yield "slot_seconds: differs from the market's"


def check_lists(ledger: Ledger) -> Iterator[str]:
    for name, ids in (("winners", ledger.winner_ids), ("losers", ledger.loser_ids)):
        if np.any(ids[1:] < ids[:-1]):
            yield f"{name}: not sorted by task id"
    known, rows = ledger.capacity.tasks.id, np.append(ledger.won, ledger.lost)
    counts = np.bincount(rows[rows != UNKNOWN], minlength=len(known))
    rule = counts != 1, "appears {count} times, not once"
    yield from faults("task {task}", [rule], task=known, count=counts)
    for stranger in dict.fromkeys(np.append(ledger.winner_ids, ledger.loser_ids)[rows == UNKNOWN]):
        yield f"task {quoted(stranger)}: is not in the market"


def check_ladders(ledger: Ledger) -> Iterator[str]:
    """Under the `customer` rule: does each price follow from its customer's ladder?"""
    margins, listed = Margins(ledger.capacity), ledger.settlement.customers
    yield from ledger.loser_faults(
        (ledger.has_price_to_beat, "no loser has a price_to_beat under this price rule")
    )
    if [row.customer for row in listed] != margins.customers:
        yield "customers: must be each of the market's once, sorted by name"
        return
    won, offered = margins.totals(ledger.won), margins.totals(np.arange(len(margins.owner)))
    shares, is_sound = [], np.ones(len(listed), bool)
    for number, row in enumerate(listed):
        ladder, cause = row.ladder, None
        if len(ladder) != (due := margins.count_levels(number)):
            cause = f"has {len(ladder):,} levels, not {due}"
        elif ladder[0] != won[number]:
            cause = f"starts at {plain(ladder[0])}, but its winners' margin is {plain(won[number])}"
        elif not 0 <= min(ladder) <= max(ladder) <= offered[number]:
            cause = f"must stay between 0 and the margin of all its bids, {plain(offered[number])}"
        if cause:
            yield f"customer {quoted(row.customer)}: its ladder {cause}"
        is_sound[number] = not cause
        shares.append(Fraction(0) if cause else margins.share(ladder))
    prices = margins.prices(ledger.won, shares)
    is_wrong = (ledger.prices != prices) & is_sound[margins.owner[ledger.won]]
    rules = [
        (ledger.has_rival, "priced_by is null under this price rule, not {rival}"),
        (is_wrong, "price {price} is not the {due} that its customer's ladder sets"),
    ]
    yield from ledger.price_faults(rules, due=prices)


def check_sums(ledger: Ledger) -> Iterator[str]:
    settlement, quantities = ledger.settlement, ledger.capacity.quantities[ledger.won]
    payments = decimals(column(ledger.winners, "payment"))
    with localcontext(EXACT):
        is_wrong = payments != ledger.prices * quantities
        value = total(ledger.capacity.bids[ledger.won] * quantities)
    is_minutes = ledger.capacity.tasks.minutes.given()[ledger.won]
    rules = [
        (is_wrong & is_minutes, "payment {payment} is not its price times its minutes"),
        (is_wrong, "payment {payment} is not its price times its size"),
    ]
    yield from faults("task {task}", rules, task=ledger.winner_ids, payment=payments)
    if settlement.revenue != (revenue := total(payments)):
        yield f"revenue: the payments add up to {plain(revenue)}, not {settlement.revenue:f}"
    if settlement.bid_value != value:
        yield f"bid_value: the winning bids add up to {plain(value)}, not {settlement.bid_value:f}"
