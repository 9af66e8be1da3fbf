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
_FROM_BACKUP = "Restore the data folder from a backup, or move it away to start with no data"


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


def describe_damage(folder: Path) -> str | None:
    """What is wrong with the data and how to go on, or None if nothing is. It changes nothing."""
    if not (folder / _MANIFEST).exists():
        return None
    # The server's program is also the checker, when it is called by that name.
    check = subprocess.run(
        ["valkey-check-aof", folder / _MANIFEST],
        executable=server_program(),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if check.returncode == 0:
        return None
    log = _newest_log(folder)
    verdicts = re.findall(r"filename=(\S+), size=(\d+), ok_up_to=(\d+)", check.stdout)
    for name, size, whole_bytes in verdicts:
        if log and name == log.name and whole_bytes != size:
            path = printable(shlex.quote(str(log)))
            return (
                f"{path} is damaged after byte {whole_bytes} of {size}. {_FROM_BACKUP}. Or keep "
                "what comes before the damage, and lose all that was stored later: copy the data "
                f"folder, and run: truncate -s {whole_bytes} {path}"
            )
    return f"its manifest, or a file that the manifest names, is damaged or missing. {_FROM_BACKUP}"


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
