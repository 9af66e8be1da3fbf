"""Why tasks won or lost, in sentences that an operator can pass on to their owner."""

from collections.abc import Sequence

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError, quoted
from clearing.results.explanation.antennas import AntennaExplainer
from clearing.results.explanation.explainer import Explainer
from clearing.results.explanation.pooled import PooledExplainer
from clearing.results.view import check_customer, settled_rows
from clearing.results.wording import did_you_mean
from clearing.runtime import collector_paused

_BETWEEN_TASKS = "\n\n---\n\n"


@collector_paused()
def explain_tasks(
    market: Market,
    settlement: Settlement,
    task_ids: Sequence[str],
    for_owner: bool,
    customer: str | None,
) -> str:
    """Paragraphs, each on one line. A customer may ask only about its own tasks, or about all."""
    tasks = {task.id: task for task in market.tasks}
    holder, known = "the market", tasks.keys()
    if customer is not None:
        check_customer(market, customer)
        holder, for_owner = f"customer {quoted(customer)}", True
        known = {task.id: task for task in market.tasks if task.customer == customer}.keys()
        task_ids = task_ids or sorted(known)
    if not task_ids:
        raise InputError("name a task to explain, or a customer to explain all of its tasks")
    for task_id in task_ids:
        if task_id not in known:
            hint = did_you_mean(str(task_id), known)
            raise InputError(f"{holder} has no task {quoted(task_id)}{hint}")
    explainer: Explainer
    if isinstance(market, AntennaMarket):
        explainer = AntennaExplainer(market, settlement, tasks, for_owner)
    else:
        explainer = PooledExplainer(market, settlement, tasks, for_owner)
    rows = settled_rows(settlement)
    return _BETWEEN_TASKS.join(
        "\n\n".join(explainer.paragraphs(rows[task_id])) for task_id in dict.fromkeys(task_ids)
    )
