"""Child processes that cannot outlive their parent, however it ends."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from broker.embedded.server import holds_socket

# Its input closes when the parent dies, even by kill -9. It then ends its whole group.
_WATCHDOG = 'trap "" HUP INT TERM; read _; rm -rf -- "$1"; kill -s KILL 0'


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
