"""What became of each task."""

from collections.abc import Iterator

from clearing.audit.ledger import Tasks
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Loser, Settlement, Winner
from clearing.results.clock import Clock
from clearing.results.privacy import have_one_owner, may_see
from clearing.results.rows import Outcome, PriceSetter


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


def why_lost(outcome: Outcome, clock: Clock, on_antennas: bool) -> str:
    match outcome.outcome:
        case "below_reserve":
            return "its bid is below the reserve price"
        case "no_contact" if outcome.arrival >= clock.slots:
            return "it has no slot in this round"
        case "no_contact":
            return "its satellite sees no station in time"
        case "too_large" if on_antennas:
            return "it is too large for the contacts that its satellite could have"
        case "too_large":
            return "it is too large for every station"
    return "it was outbid"


def _price_setter(task: Task, rival: Task | None) -> PriceSetter:
    if rival is None:
        return "reserve"
    return "own_task" if have_one_owner(task, rival) else "rival"
