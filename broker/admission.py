"""Judging whether a server can be trusted with clearings, and whether it has room for one more."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from redis import BusyLoadingError, Redis, ResponseError

from broker.connection import leave_replica
from broker.faults import Full, address
from broker.records import Clearing, Submission
from broker.store import Store
from clearing.errors import InputError

_OLDEST_VERSION = 7
_MAX_DISK_MARGIN_BYTES = 256 * 2**20

_data_folders: WeakKeyDictionary[Redis, Path | None] = WeakKeyDictionary()

# The rest of the memory is for the books and settlements of clearings already accepted.
_ADMITTED_SHARE = 0.8
_WORKING_BYTES_PER_TASK = 1000
_WAY_OUT = "Delete old clearings, set STARGS_RETENTION_SECONDS, or"


class Disk(NamedTuple):
    free_bytes: int
    total_bytes: int

    @classmethod
    def under(cls, folder: Path) -> "Disk":
        usage = shutil.disk_usage(folder)
        return cls(usage.free, usage.total)

    @property
    def margin_bytes(self) -> int:
        """What new data must leave free, so that clearings can still end and be deleted."""
        return min(self.total_bytes // 8, _MAX_DISK_MARGIN_BYTES)


class Server(NamedTuple):
    """A server at one moment. A figure is None if the server does not report it."""

    used_bytes: int | None
    most_bytes: int | None  # 0 if its memory has no limit
    data_bytes: int
    keeps_log: bool
    log_bytes: int | None
    disk: Disk | None


def inspect_server(redis: Redis) -> Server:
    """Refuse a server that could lose a clearing silently, or cannot run the store's script."""
    # INFO works on hosted servers, where CONFIG often does not.
    info = redis.info()
    if info.get("loading"):  # and until it is done, it would claim to keep no log
        raise BusyLoadingError
    server, wanted = f"Redis at {address(redis)}", f"Redis {_OLDEST_VERSION} or later, or Valkey"
    if "redis_version" not in info:
        raise InputError(f"{server} does not report its version in INFO. Use {wanted}")
    if int(str(info["redis_version"]).partition(".")[0]) < _OLDEST_VERSION:
        raise InputError(f"{server} is version {info['redis_version']}. Use {wanted}")
    policy = info.get("maxmemory_policy") or _option(redis, "maxmemory-policy")
    if policy is None:
        raise InputError(
            f"{server} reports its maxmemory-policy neither in INFO nor to CONFIG GET, so it may "
            f"be one that drops data without a word. Allow CONFIG GET, or use {wanted}"
        )
    # The volatile-* policies evict only keys that expire: drafts, whose loss is noticed.
    if not policy.startswith(("noeviction", "volatile-")):
        raise InputError(
            f"{server} has maxmemory-policy {policy}, so it may drop markets and "
            "settlements without a word. Set maxmemory-policy to noeviction"
        )
    if info.get("role") == "slave":  # a replica that does not say so refuses the first write
        raise leave_replica(redis)
    return measure_server(redis, info)


def measure_server(redis: Redis, info: dict[str, int] | None = None) -> Server:
    info = info or redis.info()
    return Server(
        used_bytes=info.get("used_memory"),
        most_bytes=info.get("maxmemory"),
        data_bytes=info.get("used_memory_dataset", info.get("used_memory", 0)),
        keeps_log=bool(info.get("aof_enabled")),
        log_bytes=info.get("aof_current_size", 0 if info.get("aof_enabled") == 0 else None),
        disk=disk_of(redis),
    )


def check_writable(redis: Redis) -> None:
    """Raises StoreError or Full. A script with this header is refused wherever a write would be."""
    redis.eval("#!lua\nreturn 1", 0)
    check_disk(disk_of(redis))


def disk_of(redis: Redis) -> Disk | None:
    """Known only for a server on this machine. Just the first call asks the server."""
    if redis not in _data_folders:
        _data_folders[redis] = _data_folder(redis)
    with suppress(OSError):
        if folder := _data_folders[redis]:
            return Disk.under(folder)
    return None


def _data_folder(redis: Redis) -> Path | None:
    if "path" in redis.connection_pool.connection_kwargs and _option(redis, "appendonly") == "yes":
        return Path(folder) if (folder := _option(redis, "dir")) else None
    return None


def _option(redis: Redis, name: str) -> str | None:
    with suppress(ResponseError):
        return redis.config_get(name).get(name)
    return None


def admit(store: Store, submission: Submission, most_pending: int | None = None) -> Clearing:
    """Raises Full or QueueFull, and InputError if the server is unfit."""
    check_room(store, len(submission.market or b""), submission.order.tasks)
    return store.submit(submission, most_pending)


def check_room(store: Store, size_bytes: int, tasks: int) -> None:
    """Pending clearings have yet to store their books and settlements, so they count too."""
    server, pending_tasks = inspect_server(store.redis), store.load().pending_tasks
    needed_bytes = size_bytes + (tasks + pending_tasks) * _WORKING_BYTES_PER_TASK
    used_bytes, most_bytes = server.used_bytes or 0, server.most_bytes
    if most_bytes and used_bytes + needed_bytes > _ADMITTED_SHARE * most_bytes:
        raise Full(
            f"Redis is too full for this market, with {used_bytes >> 20:,} of "
            f"{most_bytes >> 20:,} MiB in use and {pending_tasks:,} tasks pending. "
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
