"""Looking after the embedded server's disk: compacting its log, and living through a full disk."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from redis import Redis

from broker.embedded.server import sync_policy
from broker.fitness import Disk
from broker.records import KEY_PREFIX

logger = logging.getLogger("stargs")

_MAX_RESERVE_BYTES = 8 * 2**20
_REST_SECONDS = 5
# A compaction writes all live data anew, so a large store waits longer and spares its disk.
_COMPACTED_BYTES_PER_SECOND = 2**20


class Keeper:
    """New markets are refused long before the disk is full, but another program may fill it.

    For that case a file holds some space in reserve. Given up, it leaves room to delete clearings
    and to compact the log.
    """

    def __init__(self, folder: Path, redis: Redis) -> None:
        self._folder, self._redis, self._reserve = folder, redis, folder / "reserve"
        self.is_disk_full = False
        self._erasures: object = "unknown"  # so an earlier run's erased data goes too
        self._compacted_at = -float("inf")

    def watch_disk(self) -> None:
        """It needs no server, so it can make room for one to start."""
        disk = Disk.under(self._folder)
        reserve_bytes = min(disk.margin_bytes // 2, _MAX_RESERVE_BYTES)
        if disk.free_bytes < reserve_bytes // 2:
            if not self.is_disk_full:
                logger.error("the disk is full; free some space, or delete clearings")
            self.is_disk_full = True
            self._reserve.unlink(missing_ok=True)
        elif disk.free_bytes >= disk.margin_bytes:  # from here on, new data may be accepted
            if self.is_disk_full:
                logger.info("the disk has room again")
            self.is_disk_full = False
            if disk.free_bytes >= disk.margin_bytes + reserve_bytes and not self._reserve.exists():
                with suppress(OSError):
                    self._reserve.write_bytes(bytes(reserve_bytes))

    def tend_server(self) -> None:
        """Raises StoreError while the server is away."""
        policy = sync_policy(self.is_disk_full)
        if self._redis.config_get("appendfsync") != {"appendfsync": policy}:
            self._redis.config_set("appendfsync", policy)
        info = self._redis.info("persistence", "memory")
        if info["loading"] or info["aof_rewrite_in_progress"] or info["aof_rewrite_scheduled"]:
            return
        erasures = self._redis.hget(f"{KEY_PREFIX}metrics", "erasures")
        disk, data_bytes = Disk.under(self._folder), info["used_memory_dataset"]
        free_bytes, rest_seconds = disk.free_bytes, float(_REST_SECONDS)
        if free_bytes > 2 * (disk.margin_bytes + data_bytes):  # else the space is needed now
            rest_seconds = max(rest_seconds, data_bytes / _COMPACTED_BYTES_PER_SECOND)
        holds_erased = erasures != self._erasures or info["aof_last_bgrewrite_status"] != "ok"
        is_due = holds_erased and time.monotonic() > self._compacted_at + rest_seconds
        # Most of what is logged is the passing work of clearings, which a compaction drops.
        crowds_disk = info["aof_current_size"] - info["aof_base_size"] > free_bytes // 4
        if (is_due or crowds_disk) and free_bytes > data_bytes:
            self._redis.bgrewriteaof()
            self._erasures, self._compacted_at = erasures, time.monotonic()
            logger.debug("compacting the log")
