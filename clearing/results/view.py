"""A round's results as one reader may see them.

The operator sees everything. A task's owner sees its own tasks, what contacts carry of them, and
the prices that they paid or had to beat. It learns nothing else about any other task.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from operator import attrgetter

from pydantic import TypeAdapter

from clearing.capacity import Tasks
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import Task
from clearing.contracts.rules import PriceRule
from clearing.contracts.settlement import Loser, Settlement, Winner
from clearing.errors import InputError, quoted
from clearing.results.antennas import booked_contacts
from clearing.results.pooled import merged_contacts
from clearing.results.rows import Clock, Load, Outcome, PlannedContact, PriceSetter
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
            row._replace(loads=tuple(sorted(Load(names[task], gb) for task, gb in row.loads)))
            for row in self.contacts
        ]
        return replace(self, outcomes=sorted(outcomes, key=attrgetter("task")), contacts=contacts)

    def to_json(self) -> bytes:
        return _adapter().dump_json(self)

    @staticmethod
    def from_json(data: bytes) -> "View":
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
    views = {
        customer: replace(whole, customer=customer, outcomes=[], contacts=[])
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


@collector_paused()
def _whole(market: Market, settlement: Settlement, for_owners: bool) -> View:
    tasks = {task.id: task for task in market.tasks}
    if isinstance(market, AntennaMarket):
        contacts = booked_contacts(market, settlement)
    else:
        contacts = merged_contacts(market, settlement)
    return View(
        customer=None,
        clock=Clock.of(market),
        currency=market.currency,
        reserve_price=market.reserve_price,
        price_rule=settlement.rules.price,
        on_antennas=isinstance(market, AntennaMarket),
        outcomes=list(list_outcomes(tasks, settlement, for_owners)),
        contacts=contacts,
    )


@cache
def _adapter() -> TypeAdapter[View]:
    return TypeAdapter(View)


def have_one_owner(task: Task, other: Task) -> bool:
    """A task that names no customer is taken to be its owner's only one."""
    return task.id == other.id or (task.customer is not None and task.customer == other.customer)


def may_see(other: Task, about: Task, for_owner: bool) -> bool:
    """Whether a result about one task, for its owner or for the operator, may show another."""
    return not for_owner or have_one_owner(about, other)


def settled_rows(settlement: Settlement) -> dict[str, Winner | Loser]:
    rows: list[Winner | Loser] = [*settlement.winners, *settlement.losers]
    return {row.task: row for row in rows}


def list_outcomes(tasks: Tasks, settlement: Settlement, for_owners: bool) -> Iterator[Outcome]:
    """By task id."""
    rows = settled_rows(settlement)
    return (outcome_of(rows[task_id], tasks, for_owners) for task_id in sorted(rows))


def outcome_of(row: Winner | Loser, tasks: Tasks, for_owner: bool) -> Outcome:
    task = tasks[row.task]
    lifetime = task.arrival, task.deadline
    request = task.id, task.customer, task.satellite, *lifetime, task.quantity, task.bid
    if isinstance(row, Loser):
        return Outcome(*request, row.reason, price_to_beat=row.price_to_beat)
    rival = None if row.priced_by is None else tasks[row.priced_by]
    return Outcome(
        *request,
        "won",
        unit_price=row.unit_price,
        payment=row.payment,
        price_set_by=_price_setter(task, rival),
        priced_by=rival.id if rival and may_see(rival, task, for_owner) else None,
    )


def _price_setter(task: Task, rival: Task | None) -> PriceSetter:
    if rival is None:
        return "reserve"
    return "own_task" if have_one_owner(task, rival) else "rival"
