"""Child processes that cannot outlive their parent, and the temporary cluster made of them."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

from broker.embedded import SOCKET_NAME, holds_socket, server_command, server_url
from clearing.errors import ClearingError, printable

# Its input closes when the parent dies, even by kill -9. It then ends its whole group.
_WATCHDOG = 'trap "" HUP INT TERM; read _; rm -rf -- "$1"; kill -s KILL 0'

_MAX_WORKER_STARTS = 3


class ProcessGroup:
    """Children in a group of their own, with a private folder whose path can hold a socket.

    Ctrl-C reaches only the parent, which so decides the order in which they stop.
    """

    def __enter__(self) -> Self:
        self.folder = _short_private_folder()
        self._children: list[subprocess.Popen[bytes]] = []
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "watchdog", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()
        for child in (*self._children, self._watchdog):
            child.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)  # a child may have written meanwhile

    def kill(self) -> None:
        """End every child, without waiting for it."""
        shutil.rmtree(self.folder, ignore_errors=True)  # the watchdog ends with them
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._watchdog.pid, signal.SIGKILL)

    def start(
        self, command: Sequence[str], variables: Mapping[str, str] = os.environ, **options: Any
    ) -> "subprocess.Popen[bytes]":
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            # A child that is killed cannot remove its temporary files, so they go with the folder.
            env=python_environment({**variables, "TMPDIR": str(self.folder)}),
            process_group=self._watchdog.pid,
            **options,
        )
        self._children = [*(old for old in self._children if old.poll() is None), child]
        return child


def python_command(module: str, *arguments: object) -> list[str]:
    """With -P, a file in the working directory cannot stand in for one of our packages."""
    return [sys.executable, "-P", "-m", module, *map(str, arguments)]


def python_environment(variables: Mapping[str, str] = os.environ) -> dict[str, str]:
    """Lets a child find this very copy of the package, even if it is not installed."""
    home = Path(__file__).resolve().parents[2]
    if home == Path(sysconfig.get_path("purelib")).resolve():
        return dict(variables)
    path = os.pathsep.join(filter(None, (str(home), variables.get("PYTHONPATH"))))
    return {**variables, "PYTHONPATH": path}


def _short_private_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="stargs-")).absolute()
    if holds_socket(folder):
        return folder
    folder.rmdir()
    return Path(tempfile.mkdtemp(prefix="stargs-", dir="/tmp"))


class TemporaryCluster:
    """It serves one clearing."""

    def __init__(self, group: ProcessGroup, processes: int) -> None:
        self._group, self.processes, self.url = group, processes, server_url(group.folder)
        worker = python_command("workers.temporary", self.url, processes)
        self._children = [
            _Child(group, "server", server_command(group.folder), starts=1),
            _Child(group, "worker", worker, _MAX_WORKER_STARTS),
        ]

    @property
    def is_listening(self) -> bool:
        return (self._group.folder / SOCKET_NAME).exists()

    def keep_alive(self) -> None:
        """Raises ClearingError if the cluster is past help."""
        for child in self._children:
            child.keep_alive()

    def stop(self) -> None:
        self._group.kill()


_started_early: ContextVar[TemporaryCluster | None] = ContextVar("started_early", default=None)


@contextmanager
def started_early(processes: int) -> Iterator[None]:
    """Start now, while the market is being read, the cluster that the next clearing will use."""
    with temporary_cluster(processes) as cluster:
        before = _started_early.set(cluster)
        try:
            yield
        finally:
            _started_early.reset(before)


@contextmanager
def temporary_cluster(processes: int) -> Iterator[TemporaryCluster]:
    if cluster := _started_early.get():
        _started_early.set(None)
        yield cluster
    else:
        with ProcessGroup() as group:
            yield TemporaryCluster(group, processes)


class _Child:
    """A process whose output is kept to explain its death."""

    def __init__(self, group: ProcessGroup, name: str, command: Sequence[str], starts: int) -> None:
        self._group, self._name, self._command, self._starts_left = group, name, command, starts
        self._log = group.folder / f"{name}.log"
        self._start()

    def keep_alive(self) -> None:
        if (status := self._process.poll()) is None:
            return
        if not self._starts_left:
            last_lines = self._log.read_text(errors="replace").strip().splitlines()[-3:]
            heading = f"the local cluster's {self._name} ended with status {status}"
            raise ClearingError("\n".join(map(printable, (heading, *last_lines))))
        self._start()

    def _start(self) -> None:
        self._starts_left -= 1
        variables = {k: v for k, v in os.environ.items() if not k.startswith("CELERY_")}
        with self._log.open("wb") as log:
            self._process = self._group.start(self._command, variables, stdout=log, stderr=log)
