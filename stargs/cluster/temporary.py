"""The processes of a temporary local cluster: a server without a disk, and a worker that prices."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from broker.embedded.server import SOCKET_NAME, server_command, server_url
from clearing.errors import ClearingError, printable
from stargs.cluster.processes import ProcessGroup, python_command

_MAX_WORKER_STARTS = 3


class TemporaryCluster:
    """It serves one clearing."""

    def __init__(self, group: ProcessGroup, processes: int) -> None:
        self._group, self.url = group, server_url(group.folder)
        worker = python_command("workers", self.url, processes)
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
