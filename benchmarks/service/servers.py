"""A Redis of the operator's own, perhaps with a replica, behind a name that a failover moves."""

import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from broker.connection import connect
from broker.faults import StoreError

_PATIENCE_SECONDS = 120
_OPTIONS = {
    "bind": "127.0.0.1",
    "save": "",
    "appendonly": "yes",
    "appendfsync": "always",
    "repl-diskless-sync-delay": 0,
    "repl-backlog-size": "1mb",
}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Servers:
    """The name is a link to the primary's socket. Like a DNS name, it moves no open connection."""

    def __init__(self, folder: Path, program: str, has_replica: bool) -> None:
        self._name = folder / "primary.sock"
        self.url = f"unix://{self._name}"
        self._nodes = [_Node(folder / name, program) for name in "ab"[: 1 + has_replica]]

    def __enter__(self) -> Self:
        self.start_missing()
        self._move_name()
        for replica in self._nodes[1:]:
            replica.ask("REPLICAOF", "127.0.0.1", self._nodes[0].port)
        return self

    def __exit__(self, *exception: object) -> None:
        for node in self._nodes:
            node.stop()

    @property
    def primary(self) -> psutil.Popen:
        return self._nodes[0].process

    def start_missing(self) -> None:
        for node in self._nodes:
            node.keep_alive()

    def fail_over(self) -> None:
        """As for maintenance: the replica catches up first, and the old primary then follows it."""
        old = self._nodes[0]
        _until(lambda: old.ask("INFO").get("slave0", {}).get("state") == "online")
        old.ask("FAILOVER")
        _until(lambda: old.ask("INFO")["master_failover_state"] == "no-failover")
        if old.ask("INFO")["role"] != "slave":
            raise RuntimeError("the primary gave up its failover")
        self._nodes.reverse()
        self._move_name()

    def _move_name(self) -> None:
        link = self._name.with_suffix(".new")
        link.symlink_to(self._nodes[0].socket)
        link.replace(self._name)


class _Node:
    def __init__(self, folder: Path, program: str) -> None:
        folder.mkdir(parents=True)
        self.port, self.socket = free_port(), folder / "redis.sock"
        self._command = [program]
        options = {**_OPTIONS, "port": self.port, "unixsocket": self.socket, "dir": folder}
        for name, value in options.items():
            self._command += [f"--{name}", str(value)]
        self._start()

    def keep_alive(self) -> None:
        if self.process.poll() is not None:
            self._start()

    def stop(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self.process.kill()
        self.process.wait()

    def ask(self, *command: object) -> Any:
        with connect(f"unix://{self.socket}?socket_timeout={_PATIENCE_SECONDS}") as redis:
            _until(redis.ping)
            return redis.execute_command(*command)

    def _start(self) -> None:
        self.process = psutil.Popen(self._command, stdout=subprocess.DEVNULL)


def _until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(StoreError):
            if condition():
                return
        time.sleep(0.02)
    raise TimeoutError("Redis did not get there")
