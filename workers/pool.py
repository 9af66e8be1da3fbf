"""A worker's processes, as their parent sees them.

Celery's own pool hides which process has which job, and gives them all the same queues."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

import psutil

from broker.records import Job
from clearing.errors import ClearingError
from workers.policy import Policy

_MAX_FAILED_STARTS = 3
# Long enough for a job that prices to notice by itself, and so to keep its process.
_UNWANTED_SECONDS = 0.45

# Each process of the service wakes at least every two seconds, even when it has nothing to do.
FROZEN_SECONDS = 4.0
_LOOK_SECONDS = 0.5


# What a process runs. It is told whether to take only quick jobs, and where to report them.
Work = Callable[[bool, Connection], None]


class Held(NamedTuple):
    job: Job
    attempt: int


class Member:
    """A place in the pool, and the process that now fills it."""

    def __init__(self, quick_only: bool, work: Work) -> None:
        self.quick_only = quick_only
        self._work = work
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
        context: Any = multiprocessing.get_context(start_method())
        self._reports, its_end = context.Pipe(duplex=False)
        arguments = self.quick_only, its_end
        self.process: multiprocessing.Process = context.Process(target=self._work, args=arguments)
        self.process.start()
        its_end.close()
        self._pulse = Pulse(self.process.pid or 0)
        self.is_ready = False
        self.held, self._unwanted_since = None, None


def start_pool(policy: Policy, work: Work) -> list[Member]:
    os.environ["PYTHONSAFEPATH"] = "1"  # a process that is spawned ignores the working folder
    lanes = [False] * policy.processes + [True] * policy.has_quick_lane
    return [Member(quick_only, work) for quick_only in lanes]


def await_change(pool: list[Member], most_seconds: float) -> None:
    wait([alarm for member in pool for alarm in member.alarms], most_seconds)


def start_method() -> str:
    """Forked processes start at once and share the engine. On macOS, forking is not safe."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen or ("fork" if sys.platform == "linux" else "spawn")


class Pulse:
    """A process is frozen if it neither runs nor waits for a core or a disk, and never wakes."""

    def __init__(self, pid: int) -> None:
        self._process = psutil.Process(pid)
        self._signs: object = None
        self._still_seconds, self._looked_at = 0.0, time.monotonic()

    def is_frozen(self) -> bool:
        """Ask often. A long gap hardly counts: the asker may have been frozen too."""
        now = time.monotonic()
        if now - self._looked_at >= _LOOK_SECONDS / 2:
            waited_seconds, self._looked_at = min(now - self._looked_at, 2 * _LOOK_SECONDS), now
            self._still_seconds = 0 if self._has_stirred() else self._still_seconds + waited_seconds
        return self._still_seconds >= FROZEN_SECONDS

    def _has_stirred(self) -> bool:
        try:
            with self._process.oneshot():
                status, switches = self._process.status(), self._process.num_ctx_switches()
                signs = switches, self._process.cpu_times()
        except psutil.Error:
            return True
        before, self._signs = self._signs, signs
        if status in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP):
            return True
        # Some sandboxes count no switches. There, only a stopped process is known to be frozen.
        return signs != before or (not any(switches) and status != psutil.STATUS_STOPPED)
