"""Running the embedded server on a data folder, for `stargs serve`."""

import fcntl
import logging
import math
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from broker.connection import connect
from broker.embedded.keeper import Keeper
from broker.embedded.repair import describe_damage, mend_log
from broker.embedded.server import holds_socket, server_command, server_url
from broker.faults import StoreError, Unreachable
from clearing.errors import ClearingError, InputError, printable
from stargs.cluster.processes import ProcessGroup
from stargs.service.roles import Role, stop_roles
from stargs.service.settings import Settings
from stargs.service.startup import await_redis

logger = logging.getLogger("stargs")

_KEEPING_SECONDS = 0.5
_STOP_PATIENCE_SECONDS = 5
_LOCK_PATIENCE_SECONDS = 2  # for the server of a supervisor that has just been killed


@contextmanager
def embedded_server(group: ProcessGroup, settings: Settings) -> Iterator[tuple[str, Role]]:
    """Gives the server's URL once it answers, and its role."""
    folder = settings.data.absolute() / "redis"
    socket_folder = folder if holds_socket(folder) else group.folder
    url = server_url(socket_folder)
    with _locked(folder) as lock, _relayed_output() as output, connect(url) as redis:
        logger.info("embedded Redis", extra={"url": url, "data": folder})
        keeper = Keeper(folder, redis)

        def launch() -> "subprocess.Popen[bytes]":
            keeper.watch_disk()
            mend_log(folder)
            size = settings.max_memory
            command = server_command(socket_folder, folder, size and int(size), keeper.is_disk_full)
            # The server shares the lock, so no second one can ever write to the same log.
            return group.start(command, pass_fds=[lock], stdout=output, stderr=output)

        server, stopping = Role("redis", launch), threading.Event()
        try:
            _await_start(url, server, folder)
            threading.Thread(target=_keep, args=(keeper, stopping), daemon=True).start()
            yield url, server
        finally:
            stopping.set()
            stop_roles([server], _STOP_PATIENCE_SECONDS)


def _await_start(url: str, server: Role, folder: Path) -> None:
    try:
        await_redis(url, math.inf, server.is_running)
    except Unreachable:
        place, cause = printable(str(folder)), describe_damage(folder)
        raise ClearingError(f"the embedded server did not start on {place}: {cause}") from None


def _keep(keeper: Keeper, stopping: threading.Event) -> None:
    while not stopping.wait(_KEEPING_SECONDS):
        with suppress(StoreError, OSError):  # the other roles say when the server is away
            keeper.watch_disk()
            keeper.tend_server()


@contextmanager
def _relayed_output() -> Iterator[int]:
    """A file descriptor whose lines go to our log: not all that the server prints is JSON."""

    def relay() -> None:
        with os.fdopen(reading, errors="replace") as lines:
            for line in filter(str.strip, lines):
                logger.warning("embedded Redis says", extra={"text": line.strip()})

    reading, writing = os.pipe()
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield writing
    finally:
        os.close(writing)
        thread.join(_STOP_PATIENCE_SECONDS)


@contextmanager
def _locked(folder: Path) -> Iterator[int]:
    """Make the folder, for its owner's eyes only, and hold it against any other service."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
        lock = (folder / "lock").open("a")
    except OSError as error:
        place = printable(str(folder))
        raise InputError(f"{place}: cannot hold data ({error.strerror}). Change --data") from None
    with lock:
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            if time.monotonic() > deadline:
                place = printable(str(folder.parent))
                raise InputError(f"{place}: another stargs serve uses it. Change --data")
            time.sleep(0.1)
        yield lock.fileno()
