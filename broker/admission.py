"""Letting a market in only if the server has room for all that its clearing will store."""

from broker.faults import Full
from broker.fitness import Disk, inspect_server
from broker.records import Clearing, Submission
from broker.store import Store

# The rest of the memory is for the books and settlements of clearings already accepted.
_ADMITTED_SHARE = 0.8
_WORKING_BYTES_PER_TASK = 1000
_WAY_OUT = "Delete old clearings, set STARGS_RETENTION_SECONDS, or"


def admit(store: Store, submission: Submission, most_pending: int | None = None) -> Clearing:
    """Raises Full or QueueFull, and InputError if the server is unfit."""
    check_room(store, len(submission.market or b""), submission.order.tasks)
    return store.submit(submission, most_pending)


def check_room(store: Store, size_bytes: int, tasks: int) -> None:
    """Pending clearings have yet to store their books and settlements, so they count too."""
    server, pending_tasks = inspect_server(store.redis), store.load().pending_tasks
    needed_bytes = size_bytes + (tasks + pending_tasks) * _WORKING_BYTES_PER_TASK
    if server.most_bytes and server.used_bytes + needed_bytes > _ADMITTED_SHARE * server.most_bytes:
        raise Full(
            f"Redis is too full for this market, with {server.used_bytes >> 20:,} of "
            f"{server.most_bytes >> 20:,} MiB in use and {pending_tasks:,} tasks pending. "
            f"{_WAY_OUT} raise maxmemory"
        )
    # Space comes back only by compacting the log, which first writes all live data anew.
    check_disk(server.disk, needed_bytes + server.data_bytes)


def check_disk(disk: Disk | None, needed_bytes: int = 0) -> None:
    if disk and disk.free_bytes < needed_bytes + disk.margin_bytes:
        raise Full(
            f"the disk that holds the data is too full, with {disk.free_bytes >> 20:,} of "
            f"{disk.total_bytes >> 20:,} MiB free. {_WAY_OUT} free some space on it"
        )
