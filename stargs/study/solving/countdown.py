"""A solver's time limit."""

import math
import time

from clearing.runtime import Progress


class Countdown:
    """It starts when it is made, and shows as the progress of a phase."""

    def __init__(self, seconds: float, phase: str, progress: Progress) -> None:
        self._seconds, self._phase, self._progress = seconds, phase, progress
        self._started = time.monotonic()

    @property
    def seconds_left(self) -> float:
        return max(self._started + self._seconds - time.monotonic(), 0.0)

    def report(self) -> None:
        self._progress(self._phase, int(time.monotonic() - self._started), math.ceil(self._seconds))
