"""Why tasks won or lost, in sentences that an operator can pass on to their owner."""

from collections.abc import Collection, Sequence
from itertools import compress

from clearing.capacity import Capacity
from clearing.contracts.market import AntennaMarket
from clearing.contracts.plan import Plan, settlement_of
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError, quoted
from clearing.results.explanation.antennas import AntennaExplainer
from clearing.results.explanation.pooled import PooledExplainer
from clearing.results.live import histories
from clearing.results.view import check_customer
from clearing.results.wording import did_you_mean, named
from clearing.runtime import collector_paused

_BETWEEN_TASKS = "\n\n---\n\n"


@collector_paused()
def explain_tasks(
    capacity: Capacity,
    result: Settlement | Plan,
    task_ids: Sequence[str],
    for_owner: bool,
    customer: str | None,
) -> str:
    """Paragraphs, each on one line. A customer may ask only about its own tasks, or about all."""
    market, tasks = capacity.market, capacity.tasks
    holder = "the market"
    late = {task.id: task for task in result.late_tasks} if isinstance(result, Plan) else {}
    known: Collection[str] = capacity.row_of.keys() | late if late else capacity.row_of
    if customer is not None:
        own_late = {task.id for task in late.values() if task.customer == customer}
        if not own_late:
            check_customer(market, customer)
        holder, for_owner = f"customer {quoted(customer)}", True
        known = {*compress(tasks.id, tasks.customer.numbers(lambda c: c == customer)), *own_late}
        task_ids = task_ids or sorted(known)
    if not task_ids:
        raise InputError("name a task to explain, or a customer to explain all of its tasks")
    for task_id in task_ids:
        if task_id not in known:
            hint = did_you_mean(str(task_id), known)
            raise InputError(f"{holder} has no task {quoted(task_id)}{hint}")
    kind = AntennaExplainer if isinstance(market, AntennaMarket) else PooledExplainer
    settled = [task_id for task_id in dict.fromkeys(task_ids) if task_id not in late]
    explained = kind(capacity, settlement_of(result), for_owner).explain(settled) if settled else ()
    texts = dict(zip(settled, explained, strict=True))
    texts |= {task_id: f"Task {named(task_id)} was not in the auction." for task_id in late}
    since = histories(market, result) if isinstance(result, Plan) else {}
    return _BETWEEN_TASKS.join(
        "\n\n".join([texts[task_id], *since.get(task_id, ())])
        for task_id in dict.fromkeys(task_ids)
    )
