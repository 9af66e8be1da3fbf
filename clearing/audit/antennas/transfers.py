"""Do the contacts carry each winner's bytes, in time and within their rates?"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from clearing.audit.antennas.contacts import Contact
from clearing.audit.antennas.network import Network, Path, to_bytes
from clearing.audit.ledger import Tasks
from clearing.contracts.rows import Task
from clearing.errors import quoted

Row = Mapping[str, Any]  # as a settlement's JSON has it


def check_transfers(
    network: Network, tasks: Tasks, contacts: list[Contact], winners: Iterable[Row]
) -> Iterator[str]:
    """The contacts must have passed their own checks."""
    # For each contact, by how many bytes its load rises in a slot.
    rises: list[dict[int, int]] = [defaultdict(int) for _ in contacts]
    waiting = dict(tasks)
    for winner in winners:
        task = waiting.pop(winner["task"], None)
        if task is None:
            yield f"task {quoted(winner['task'])}: is not in the market, or is served twice"
            continue
        carried = 0
        for transfer in winner["transfers"]:
            index, rate = transfer["contact"], transfer["bytes_per_slot"]
            first, last = transfer["first_slot"], transfer["last_slot"]
            carried += rate * (last - first + 1)
            if not 0 <= index < len(contacts):
                yield f"task {quoted(task.id)}: there is no contact {index}"
            elif cause := _fault(task, contacts[index], first, last, rate):
                yield f"task {quoted(task.id)}: slots {first} to {last} of contact {index} {cause}"
            else:
                rises[index][first] += rate
                rises[index][last + 1] -= rate
        if carried != (needed := to_bytes(task.quantity)):
            yield f"task {quoted(task.id)}: its transfers carry {carried:,} bytes, not {needed:,}"
    for index, contact in enumerate(contacts):
        if cause := _overload(network.paths(contact.satellite)[contact.station], rises[index]):
            yield f"contact {index}: {cause}"


def _fault(task: Task, contact: Contact, first: int, last: int, rate: int) -> str | None:
    if contact.satellite != task.satellite:
        return "are another satellite's"
    if last < first:
        return "run backwards"
    if first < contact.first_slot or last > contact.last_slot:
        return f"leave that contact, {contact.first_slot} to {contact.last_slot}"
    if first < task.arrival or last > task.deadline:
        return f"leave its lifetime, {task.arrival} to {task.deadline}"
    return None if rate > 0 else "carry nothing"


def _overload(path: Path, rises: Mapping[int, int]) -> str | None:
    load = 0
    for first, end in pairwise(sorted(rises)):
        load += rises[first]
        for slot, _, rate in path.steps(first, end - 1):
            if load > rate:
                return f"slot {slot} carries {load:,} bytes, over its capacity of {rate:,}"
    return None
