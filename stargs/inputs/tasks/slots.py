"""From a task's instants to a market's slots."""

from typing import Any

from stargs.inputs.tasks.rows import TaskRow
from stargs.inputs.values.horizon import Horizon
from stargs.inputs.values.messages import Warn, listed


def market_tasks(rows: list[TaskRow], horizon: Horizon, warn: Warn) -> list[dict[str, Any]]:
    """Every row as a market's task. One with no whole slot to use is kept, so that it loses."""
    tasks = [_task(row, horizon) for row in rows]
    if outside := [task["id"] for task in tasks if task["arrival"] >= horizon.slots]:
        warn(
            "no whole slot of the horizon lies between the arrival and the deadline of "
            f"{listed(outside)}, which will lose as no_contact"
        )
    return tasks


def _task(row: TaskRow, horizon: Horizon) -> dict[str, Any]:
    first, last = horizon.slots_inside(row.arrival, row.deadline)
    if last < first:
        first = last = horizon.slots
    task = {
        "id": row.id,
        "satellite": row.satellite,
        "arrival": first,
        "deadline": last,
        "size_gb": row.size_gb,
        "bid": row.bid,
    }
    return task | {"customer": row.customer} if row.customer else task
