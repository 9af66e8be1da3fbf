"""Telling a frozen process from a busy or a starved one."""

import time

import psutil

# Each process of the service wakes at least every two seconds, even when it has nothing to do.
FROZEN_SECONDS = 4.0
_LOOK_SECONDS = 0.5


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
