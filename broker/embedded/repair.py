"""The embedded server's log after a crash: a torn end is mended, and other damage is explained."""

import logging
import re
import shlex
import shutil
import subprocess
import time
from pathlib import Path

from broker.embedded.server import server_program
from clearing.errors import ClearingError, printable

logger = logging.getLogger("stargs")

_MANIFEST = Path("appendonlydir/appendonly.aof.manifest")
_BLOCK_BYTES = 2**20
_FROM_BACKUP = "restore the data folder from a backup, or move it away to start with no data"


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
