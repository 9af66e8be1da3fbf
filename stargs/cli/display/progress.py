"""Progress on standard error, and the time that each phase took."""

import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

_LOG_EVERY_SECONDS = 10


class PhaseBar:
    """A progress callback: a bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._phase: str | None = None
        self._row: TaskID | None = None
        self._last_call = self._last_line = time.perf_counter()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            disable=not sys.stderr.isatty(),
        )

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._charge_phase()
        if not self._bar.disable:
            self._bar.stop()

    def __call__(self, phase: str, done: int, total: int) -> None:
        self._charge_phase()
        if self._row is None or phase != self._phase:
            if self._row is not None:
                self._bar.remove_task(self._row)
            self._phase, self._row = phase, self._bar.add_task(phase, total=None)
        self._bar.update(self._row, completed=done, total=total or None)
        if self._bar.disable and total and self._last_call > self._last_line + _LOG_EVERY_SECONDS:
            self._last_line = self._last_call
            print(f"{phase}: {done:,} of {total:,}", file=sys.stderr)

    def _charge_phase(self) -> None:
        now = time.perf_counter()
        if self._phase is not None:
            self.seconds[self._phase] = self.seconds.get(self._phase, 0) + now - self._last_call
        self._last_call = now
