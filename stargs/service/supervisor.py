"""`stargs serve`: the API, a worker and perhaps Redis, each started again when it dies."""

import fcntl
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from broker import embedded
from broker.connection import Unreachable
from clearing.errors import ClearingError, InputError, printable
from stargs.cluster.processes import ProcessGroup, python_command
from stargs.service.settings import Settings
from stargs.service.startup import await_redis, listen

logger = logging.getLogger("stargs")

_LOOK_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5
_LOCK_PATIENCE_SECONDS = 2  # for the server of a supervisor that has just been killed


class _Role:
    """One child. The sooner it dies again, the longer the pause before its next start."""

    def __init__(self, group: ProcessGroup, name: str, command: Sequence[str], **options: Any):
        self._name = name
        self._launch = partial(group.start, command, **options)
        self._restart_at: float | None = None
        self._pause_seconds = _LOOK_SECONDS
        self._start()

    def keep_alive(self) -> None:
        if (status := self._process.poll()) is None:
            return
        now = time.monotonic()
        if self._restart_at is None:
            logger.warning("process died", extra={"role": self._name, "status": status})
            was_steady = now - self._started_at > _LONGEST_PAUSE_SECONDS
            longer = min(2 * self._pause_seconds, _LONGEST_PAUSE_SECONDS)
            self._pause_seconds = _LOOK_SECONDS if was_steady else longer
            self._restart_at = now + self._pause_seconds
        elif now >= self._restart_at:
            self._start()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def await_stop(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(deadline - time.monotonic())

    def _start(self) -> None:
        self._process, self._started_at = self._launch(), time.monotonic()
        self._restart_at = None
        logger.info("process started", extra={"role": self._name, "child": self._process.pid})


def supervise(settings: Settings) -> None:
    """Run until SIGTERM or Ctrl-C, then let the roles finish what they hold."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        # Held here, the port stays open while the API restarts: requests wait and are not refused.
        listener = stack.enter_context(listen(settings))
        group = stack.enter_context(ProcessGroup())
        url, servers = settings.redis_url, []
        if url is None:
            url, server = stack.enter_context(_embedded_server(group, settings.data))
            servers.append(server)
        else:
            await_redis(url)
        variables = {**os.environ, "STARGS_REDIS_URL": url}
        api = python_command("stargs", "api", "--socket", listener.fileno())
        worker = python_command("stargs", "worker", "--workers", settings.workers)
        roles = [
            _Role(group, "api", api, variables=variables, pass_fds=[listener.fileno()]),
            _Role(group, "worker", worker, variables=variables),
        ]
        try:
            while True:
                for role in (*servers, *roles):
                    role.keep_alive()
                time.sleep(_LOOK_SECONDS)
        finally:
            logger.info("draining")
            listener.close()
            _stop(roles, settings.drain_seconds)


def _stop(roles: Sequence[_Role], patience_seconds: float) -> None:
    deadline = time.monotonic() + patience_seconds
    for role in roles:
        role.ask_to_stop()
    for role in roles:
        role.await_stop(deadline)


@contextmanager
def _embedded_server(group: ProcessGroup, data: Path) -> Iterator[tuple[str, _Role]]:
    folder = data.absolute() / "redis"
    with _locked(folder) as lock:
        socket_folder = folder if embedded.holds_socket(folder) else group.folder
        url = embedded.server_url(socket_folder)
        logger.info("embedded Redis", extra={"url": url, "data": folder})
        command = embedded.server_command(socket_folder, folder)
        # The server shares the lock, so no second one can ever write to the same log.
        server = _Role(group, "redis", command, pass_fds=[lock], stdout=sys.stderr)
        try:
            _await_embedded(url, folder)
            yield url, server
        finally:
            _stop([server], _LONGEST_PAUSE_SECONDS)


def _await_embedded(url: str, folder: Path) -> None:
    try:
        await_redis(url)
    except Unreachable:
        place = printable(str(folder))
        raise ClearingError(
            f"the embedded server did not start on {place}. Its log, above, says why"
        ) from None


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
            time.sleep(_LOOK_SECONDS)
        yield lock.fileno()
