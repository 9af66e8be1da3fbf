"""Why tasks won or lost, in sentences that an operator can pass on to their owner."""

from collections.abc import Collection, Sequence
from itertools import compress

from clearing.capacity import Capacity
from clearing.contracts.market import AntennaMarket
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError, quoted
from clearing.results.explanation.antennas import AntennaExplainer
from clearing.results.explanation.pooled import PooledExplainer
from clearing.results.view import check_customer
from clearing.results.wording import did_you_mean
from clearing.runtime import collector_paused

_BETWEEN_TASKS = "\n\n---\n\n"


@collector_paused()
def explain_tasks(
    capacity: Capacity,
    settlement: Settlement,
    task_ids: Sequence[str],
    for_owner: bool,
    customer: str | None,
) -> str:
    """Paragraphs, each on one line. A customer may ask only about its own tasks, or about all."""
    market, tasks = capacity.market, capacity.tasks
    holder = "the market"
    known: Collection[str] = capacity.row_of
    if customer is not None:
        check_customer(market, customer)
        holder, for_owner = f"customer {quoted(customer)}", True
        known = set(compress(tasks.id, tasks.customer.numbers(lambda name: name == customer)))
        task_ids = task_ids or sorted(known)
    if not task_ids:
        raise InputError("name a task to explain, or a customer to explain all of its tasks")
    for task_id in task_ids:
        if task_id not in known:
            hint = did_you_mean(str(task_id), known)
            raise InputError(f"{holder} has no task {quoted(task_id)}{hint}")
    kind = AntennaExplainer if isinstance(market, AntennaMarket) else PooledExplainer
    explanations = kind(capacity, settlement, for_owner).explain(list(dict.fromkeys(task_ids)))
    return _BETWEEN_TASKS.join(explanations)
