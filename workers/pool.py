"""A worker's processes, as their parent sees them.

Celery's own pool hides which process has which job, and gives them all the same queues.
"""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from broker.records import Job
from clearing.errors import ClearingError
from workers.consumer import consume
from workers.policy import Policy
from workers.pulse import Pulse

_MAX_FAILED_STARTS = 3
# Long enough for a job that prices to notice by itself, and so to keep its process.
_UNWANTED_SECONDS = 0.45


class Held(NamedTuple):
    job: Job
    attempt: int


class Member:
    """A place in the pool, and the process that now fills it."""

    def __init__(self, policy: Policy, quick_only: bool, prepare: Callable[[], object]) -> None:
        self.quick_only = quick_only
        self._policy, self._prepare = policy, prepare
        self._failed_starts = 0
        self.held: Held | None
        self._unwanted_since: float | None
        self._start()

    def listen(self) -> None:
        with suppress(EOFError):  # the pipe of a process that has ended is readable too
            while self._reports.poll():
                job, _, attempt = self._reports.recv_bytes().decode().partition(" ")
                self.is_ready, self._unwanted_since = True, None
                self.held = Held(Job.named(job), int(attempt)) if job else None
                self._failed_starts = 0

    def is_stuck(self, unwanted: set[Job]) -> bool:
        """Whether it is frozen, or stays on a job that nobody wants. A kernel cannot be stopped."""
        if self.held and self.held.job in unwanted:
            self._unwanted_since = self._unwanted_since or time.monotonic()
            return time.monotonic() - self._unwanted_since >= _UNWANTED_SECONDS
        return self._pulse.is_frozen()

    def replace(self) -> None:
        """Call this once the process has ended."""
        self._failed_starts += 1
        if self._failed_starts >= _MAX_FAILED_STARTS:
            raise ClearingError(
                f"the worker's processes cannot start: they end with status {self.process.exitcode}"
            )
        self._reports.close()
        self.process.close()
        self._start()

    @property
    def alarms(self) -> list[Any]:
        """What becomes readable when the process ends or gets ready."""
        return [self.process.sentinel] + ([] if self.is_ready else [self._reports])

    def _start(self) -> None:
        context: Any = multiprocessing.get_context(_start_method())
        self._reports, its_end = context.Pipe(duplex=False)
        arguments = self._policy, self.quick_only, its_end, self._prepare
        self.process: multiprocessing.Process = context.Process(target=consume, args=arguments)
        self.process.start()
        its_end.close()
        self._pulse = Pulse(self.process.pid or 0)
        self.is_ready = False
        self.held, self._unwanted_since = None, None


def start_pool(policy: Policy, prepare: Callable[[], object]) -> list[Member]:
    os.environ["PYTHONSAFEPATH"] = "1"  # a process that is spawned ignores the working folder
    lanes = [False] * policy.processes + [True] * policy.has_quick_lane
    return [Member(policy, quick_only, prepare) for quick_only in lanes]


def await_change(pool: list[Member], most_seconds: float) -> None:
    wait([alarm for member in pool for alarm in member.alarms], most_seconds)


def _start_method() -> str:
    """Forked processes start at once and share the engine. On macOS, forking is not safe."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen or ("fork" if sys.platform == "linux" else "spawn")
