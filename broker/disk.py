"""The embedded server's log on disk: compacting it, living through a full disk, and mending it
after a crash.
"""

import logging
import re
import shlex
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from redis import Redis

from broker.admission import Disk
from broker.embedded import server_program, sync_policy
from broker.records import KEY_PREFIX
from clearing.errors import ClearingError, printable

logger = logging.getLogger("stargs")

_MAX_RESERVE_BYTES = 8 * 2**20
_REST_SECONDS = 5
# A compaction writes all live data anew, so a large store waits longer and spares its disk.
_COMPACTED_BYTES_PER_SECOND = 2**20

_MANIFEST = Path("appendonlydir/appendonly.aof.manifest")
_BLOCK_BYTES = 2**20
_FROM_BACKUP = "restore the data folder from a backup, or move it away to start with no data"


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


def mend_log(folder: Path) -> None:
    """Call this while no server runs.

    After a power cut a file can be longer than what reached the disk, and end in zeros. No write
    there was ever answered, and a whole log ends in a line break, so the zeros can go. The server
    itself then drops the unfinished command before them.
    """
    for leftover in folder.glob("temp-rewriteaof-*.aof"):  # of a compaction that was cut short
        leftover.unlink()
    log = _newest_log(folder)
    if log is None or (length := _length_without_zeros(log)) == log.stat().st_size:
        return
    copy = folder / f"{log.name}.torn-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
    try:
        shutil.copyfile(log, copy)
    except OSError as error:
        copy.unlink(missing_ok=True)
        raise ClearingError(
            f"{printable(str(log))} has a torn end, and cannot be copied before it is mended "
            f"({error.strerror}). Free {log.stat().st_size:,} bytes on that disk"
        ) from None
    with log.open("r+b") as stream:
        stream.truncate(length)
    logger.warning(
        "torn end of the log cut off; delete the copy once all is well", extra={"copy": copy}
    )


def describe_damage(folder: Path) -> str:
    """Why a server may have refused the data, and how to go on. It changes nothing."""
    log = _newest_log(folder)
    whole_bytes = _whole_bytes(log) if log else None
    if log is None or whole_bytes is None:
        return f"the log above says why. If a file is damaged or missing: {_FROM_BACKUP}"
    path = printable(shlex.quote(str(log)))
    return (
        f"{path} is damaged after byte {whole_bytes} of {log.stat().st_size}. Either "
        f"{_FROM_BACKUP}. Or keep what comes before the damage, and lose all that was stored "
        f"later: copy the data folder, and run: truncate -s {whole_bytes} {path}"
    )


def _whole_bytes(log: Path) -> int | None:
    """How much of the file comes before its damage. None if it has none."""
    # The server's program is also the checker, when it is called by that name.
    command = ["valkey-check-aof", str(log)]
    check = subprocess.run(command, executable=server_program(), capture_output=True)
    found = re.search(rb"ok_up_to=(\d+)", check.stdout)
    return int(found[1]) if found and check.returncode else None


def _newest_log(folder: Path) -> Path | None:
    """The only file that was being written. The manifest lists it last."""
    try:
        manifest = (folder / _MANIFEST).read_text(errors="replace")
    except FileNotFoundError:
        return None
    names = re.findall(r"^file (\S+) seq \d+ type i", manifest, re.MULTILINE)
    log = folder / _MANIFEST.parent / names[-1] if names else None
    return log if log and log.exists() else None


def _length_without_zeros(path: Path) -> int:
    with path.open("rb") as stream:
        for start in reversed(range(0, path.stat().st_size, _BLOCK_BYTES)):
            stream.seek(start)
            if kept := stream.read(_BLOCK_BYTES).rstrip(b"\0"):
                return start + len(kept)
    return 0
