"""`stargs serve`: the API, a worker and perhaps Redis, each started again when it dies."""

import fcntl
import logging
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil

from broker.connection import connect
from broker.disk import Keeper, describe_damage, mend_log
from broker.embedded import holds_socket, server_command, server_url
from broker.faults import StoreError, Unreachable
from clearing.errors import ClearingError, InputError, printable
from stargs.cluster.processes import ProcessGroup, python_command
from stargs.protocol.signing import read_private_key
from stargs.service.settings import MAX_SECONDS, Settings
from stargs.service.startup import await_redis, listen
from workers.pool import Pulse

logger = logging.getLogger("stargs")

_SHORTEST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 1
_STEADY_SECONDS = 5

_LOOK_SECONDS = 0.1
_LEAVING_SECONDS = 1  # after draining, for a worker to hand back what it could not finish

_KEEPING_SECONDS = 0.5
_STOP_PATIENCE_SECONDS = 5
_LOCK_PATIENCE_SECONDS = 2  # for the server of a supervisor that has just been killed


class Role:
    """The sooner it dies again, the longer the pause before its next start."""

    def __init__(self, name: str, launch: "Callable[[], subprocess.Popen[bytes]]") -> None:
        self._name, self._launch = name, launch
        self._pause_seconds = _SHORTEST_PAUSE_SECONDS
        self._restart_at: float | None
        self._start()

    def is_running(self) -> bool:
        return self._process.poll() is None

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self.is_running():
            if self._pulse.is_frozen():
                logger.warning("process frozen", extra={"role": self._name})
                self._kill()
        elif self._restart_at is None:
            status = self._process.returncode
            logger.warning("process died", extra={"role": self._name, "status": status})
            was_steady = now - self._started_at > _STEADY_SECONDS
            longer = min(2 * self._pause_seconds, _LONGEST_PAUSE_SECONDS)
            self._pause_seconds = 0 if was_steady else max(longer, _SHORTEST_PAUSE_SECONDS)
            self._restart_at = now + self._pause_seconds
        elif now >= self._restart_at:
            self._start()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def await_stop(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(deadline - time.monotonic())

    def _kill(self) -> None:
        """With its children: if they are frozen too, they cannot notice that it has gone."""
        with suppress(psutil.Error):
            for child in psutil.Process(self._process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        self._process.kill()

    def _start(self) -> None:
        self._process, self._started_at = self._launch(), time.monotonic()
        self._pulse = Pulse(self._process.pid)
        self._restart_at = None
        logger.info("process started", extra={"role": self._name, "child": self._process.pid})


def stop_roles(roles: Sequence[Role], patience_seconds: float) -> None:
    deadline = time.monotonic() + patience_seconds
    for role in roles:
        role.ask_to_stop()
    for role in roles:
        role.await_stop(deadline)


def supervise(settings: Settings) -> None:
    """Run until SIGTERM or Ctrl-C, then let the roles finish what they hold."""
    if settings.signing_key_file:  # or the API would refuse it at every start, for ever
        read_private_key(settings.signing_key_file)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        # Held here, the port stays open while the API restarts: requests wait and are not refused.
        listener = stack.enter_context(listen(settings))
        group = stack.enter_context(ProcessGroup())
        url, servers = settings.redis_url, []
        if url is None:
            url, server = stack.enter_context(embedded_server(group, settings))
            servers.append(server)
        else:
            await_redis(url, settings.redis_wait_seconds)
        variables = {"STARGS_REDIS_URL": url, "STARGS_REDIS_WAIT_SECONDS": str(MAX_SECONDS)}
        start = partial(group.start, variables={**os.environ, **variables})
        api = python_command("stargs", "api", "--socket", listener.fileno())
        worker = python_command("stargs", "worker", "--workers", settings.workers)
        roles = [
            Role("api", partial(start, api, pass_fds=[listener.fileno()])),
            Role("worker", partial(start, worker)),
        ]
        try:
            while True:
                for role in (*servers, *roles):
                    role.keep_alive()
                time.sleep(_LOOK_SECONDS)
        finally:
            logger.info("draining")
            listener.close()
            stop_roles(roles, settings.drain_seconds + _LEAVING_SECONDS)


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
