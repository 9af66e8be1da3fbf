"""Is a plan valid? A plan is contacts and transfers; prices play no part in it."""

from collections.abc import Iterator, Sequence
from operator import itemgetter

from clearing.audit.antennas.contacts import Contact, check_neighbours, own_fault
from clearing.audit.antennas.network import Network
from clearing.audit.antennas.transfers import Row, check_transfers
from clearing.audit.ledger import Tasks
from clearing.contracts.market import AntennaMarket


def check_plan(market: AntennaMarket, contacts: Sequence[Row], winners: Sequence[Row]) -> list[str]:
    """The faults of any plan for a market's tasks, whichever method made it.

    The rows are as in a settlement, in any order. A winner needs only `task` and `transfers`.
    """
    tasks = {task.id: task for task in market.tasks}
    return list(plan_faults(Network(market), tasks, contacts, winners))


def plan_faults(
    network: Network, tasks: Tasks, contact_rows: Sequence[Row], winners: Sequence[Row]
) -> Iterator[str]:
    contacts = list(map(Contact._make, map(itemgetter(*Contact._fields), contact_rows)))
    faults = [
        f"contact {index}: {cause}"
        for index, contact in enumerate(contacts)
        if (cause := own_fault(network, contact))
    ]
    # Each check relies on those before it, to be safe and quick on any file.
    yield from (
        faults
        or list(check_neighbours(network, contacts))
        or check_transfers(network, tasks, contacts, winners)
    )


def check_listing(contacts: Sequence[Row], winners: Sequence[Row]) -> Iterator[str]:
    """What a settlement owes beyond a valid plan."""
    places = list(map(itemgetter("station", "antenna", "first_slot"), contacts))
    if places != sorted(places):
        yield "contacts: not sorted by station, antenna and time"
    used = {transfer["contact"] for winner in winners for transfer in winner["transfers"]}
    yield from (f"contact {n}: carries no task" for n in range(len(contacts)) if n not in used)
