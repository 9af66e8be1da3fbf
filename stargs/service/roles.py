"""A child of the supervisor, which is started again when it dies or freezes."""

import logging
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import psutil

from workers.pulse import Pulse

logger = logging.getLogger("stargs")

_SHORTEST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 1
_STEADY_SECONDS = 5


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
