"""A round's results as one reader may see them.

The operator sees everything. A task's owner sees its own tasks, what contacts carry of them, and
the prices that they paid or had to beat. It learns nothing else about any other task.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any, Literal

import numpy as np
import pydantic_core
from pydantic import TypeAdapter

from clearing.capacity import Capacity
from clearing.capacity.margins import Margins, levels_of
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rules import PriceRule
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError, quoted
from clearing.results.antennas import booked_contacts
from clearing.results.pooled import merged_contacts
from clearing.results.rows import Clock, Ladder, Load, Outcome, PlannedContact, PriceSetter
from clearing.results.wording import did_you_mean
from clearing.runtime import collector_paused


@dataclass(frozen=True)
class View:
    """Whatever is made from a view alone can show nothing that its reader may not see."""

    customer: str | None  # None for the operator
    clock: Clock
    currency: str | None
    reserve_price: Decimal
    price_rule: PriceRule
    on_antennas: bool
    outcomes: list[Outcome]  # by task id
    contacts: list[PlannedContact]  # by station, antenna and time
    reserve_per_minute: Decimal | None = None
    ladders: list[Ladder] = field(default_factory=list)  # by customer, under the `customer` rule
    revision: int = 0  # of a live plan
    # As stored. Version 2 names every field. Version 1 named no version, and gave each row as a
    # list, so the fields that the rows had then must keep their places.
    version: Literal[2] = 2

    @property
    def unflyable(self) -> int:
        """How many of the contacts a single dish could not fly."""
        return sum(not contact.is_flyable for contact in self.contacts)

    def renamed(self, names: Mapping[str, str]) -> "View":
        """With each task called by another name. `names` has the id of every task in view."""
        outcomes = (
            row._replace(task=names[row.task], priced_by=row.priced_by and names[row.priced_by])
            for row in self.outcomes
        )
        contacts = [
            row._replace(
                loads=tuple(sorted(load._replace(task=names[load.task]) for load in row.loads))
            )
            for row in self.contacts
        ]
        return replace(self, outcomes=sorted(outcomes, key=attrgetter("task")), contacts=contacts)

    def to_json(self) -> bytes:
        with collector_paused():
            return pydantic_core.to_json(
                {name: with_field_names(v) for name, v in vars(self).items()}
            )

    @staticmethod
    def from_json(data: bytes) -> "View":
        with collector_paused():
            return _adapter().validate_json(data)


def view_of(market: Market, settlement: Settlement, customer: str | None = None) -> View:
    """The operator's view, or else this customer's."""
    if customer is None:
        return _whole(market, settlement, for_owners=False)
    check_customer(market, customer)
    return views_by_customer(market, settlement)[customer]


@collector_paused()
def views_by_customer(market: Market, settlement: Settlement) -> dict[str, View]:
    """The view of each customer that has a task, in one pass."""
    whole = _whole(market, settlement, for_owners=True)
    ladders = {row.customer: [row] for row in whole.ladders}
    views = {
        customer: replace(
            whole, customer=customer, outcomes=[], contacts=[], ladders=ladders.get(customer, [])
        )
        for customer in _customers(market)
    }
    owned = [(row.customer, row) for row in whole.outcomes if row.customer]
    for customer, outcome in owned:
        views[customer].outcomes.append(outcome)
    customer_of = {outcome.task: customer for customer, outcome in owned}
    for contact in whole.contacts:
        loads_by_customer: dict[str, list[Load]] = defaultdict(list)
        for load in contact.loads:
            if load.task in customer_of:
                loads_by_customer[customer_of[load.task]].append(load)
        for customer, loads in loads_by_customer.items():
            views[customer].contacts.append(contact._replace(loads=tuple(loads)))
    return views


def check_customer(market: Market, customer: str) -> None:
    customers = _customers(market)
    if customer not in customers:
        hint = did_you_mean(customer, customers) if customers else ". Its tasks name no customers"
        raise InputError(f"the market has no customer {quoted(customer)}{hint}")


def _customers(market: Market) -> list[str]:
    return sorted(set(filter(None, market.columns.tasks.customer.values)))


def have_one_owner(customer: str | None, other: str | None) -> bool:
    """Of two tasks' customers. A task that names none is taken to be its owner's only one."""
    return customer is not None and customer == other


def outcomes_of(
    capacity: Capacity, settled: PlainRows, rule: PriceRule, for_owners: bool
) -> Iterator[Outcome]:
    """Of some of a settlement's winners and losers."""
    tasks, row_of, usual_reserve = capacity.tasks, capacity.row_of, capacity.market.reserve_price
    rows = np.array([row_of[row["task"]] for row in settled], np.int64)
    customers = tasks.customer.tolist()
    requests = capacity.needs(rows), capacity.bids[rows], capacity.reserves[rows], rows.tolist()
    for row, need, bid, reserve, index in zip(settled, *requests, strict=True):
        satellite, arrival, deadline, size_gb, minutes, stations = need
        customer, reason = customers[index], row.get("reason")
        price = payment = to_beat = rival = None
        setter: PriceSetter | None = None
        if reason is None:
            price, payment = Decimal(row["unit_price"]), Decimal(row["payment"])
            setter = "share" if rule == "customer" else "reserve"
            if (rival := row["priced_by"]) is not None:
                is_own = have_one_owner(customer, customers[row_of[rival]])
                setter = "own_task" if is_own else "rival"
                rival = rival if is_own or not for_owners else None
        elif "price_to_beat" in row:
            to_beat = Decimal(row["price_to_beat"])
        yield Outcome(
            *(row["task"], customer, satellite, arrival, deadline, size_gb, bid, reason or "won"),
            *(price, payment, to_beat, setter, rival, minutes, stations),
            reserve=reserve if minutes or reserve != usual_reserve else None,
            already_booked=reason == "too_large" and capacity.is_already_booked(need),
        )


def ladders_of(capacity: Capacity, settlement: Settlement) -> list[Ladder]:
    """There are none but under the `customer` rule."""
    if not settlement.customers:
        return []
    share = Margins(capacity).share
    return [
        Ladder(
            row.customer,
            tuple(map(float, levels_of(row.ladder))),
            row.ladder,
            float(share(row.ladder)),
        )
        for row in settlement.customers
    ]


@collector_paused()
def _whole(market: Market, settlement: Settlement, for_owners: bool) -> View:
    capacity = Capacity(market)
    if isinstance(market, AntennaMarket):
        contacts, reserve_per_minute = (
            booked_contacts(market, settlement),
            market.reserve_per_minute,
        )
    else:
        contacts, reserve_per_minute = merged_contacts(market, settlement), None
    settled = sorted(
        settlement.plain("winners") + settlement.plain("losers"), key=itemgetter("task")
    )
    return View(
        customer=None,
        clock=Clock.of(market),
        currency=market.currency,
        reserve_price=market.reserve_price,
        price_rule=settlement.rules.price,
        on_antennas=isinstance(market, AntennaMarket),
        outcomes=list(outcomes_of(capacity, settled, settlement.rules.price, for_owners)),
        contacts=contacts,
        reserve_per_minute=reserve_per_minute,
        ladders=ladders_of(capacity, settlement),
    )


def with_field_names(value: Any) -> Any:
    """With each row as an object, without the fields that have their default of None."""
    if not isinstance(value, list | tuple):
        return value
    if not hasattr(value, "_fields"):
        return list(map(with_field_names, value))
    row: Any = value
    return {
        name: with_field_names(cell) if isinstance(cell, tuple) else cell
        for name, cell in zip(row._fields, row, strict=True)
        if cell is not None or name not in row._field_defaults
    }


@cache
def _adapter() -> TypeAdapter[View]:
    return TypeAdapter(View)
