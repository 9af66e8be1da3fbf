"""Running Python on one version's source, within a time limit, and watching its memory."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_LOOK_EVERY_SECONDS = 0.25


class Ended(NamedTuple):
    output: str
    seconds: float
    peak_bytes: int  # of its largest process, as far as the looks caught it


class Unfinished(Exception):
    """The process gave no answer. The message says why."""


class OverTime(Unfinished):
    """It was stopped at the time limit."""


def run_python(source: Path, *arguments: object, limit_seconds: float, **variables: str) -> Ended:
    """`source` is the folder that holds the packages to import."""
    started, peak_bytes = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-P", *map(str, arguments)],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source), **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        while (seconds_left := started + limit_seconds - time.perf_counter()) > 0:
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(timeout=min(seconds_left, _LOOK_EVERY_SECONDS))
                if process.returncode:
                    raise Unfinished(f"failed with status {process.returncode}: {errors[-500:]}")
                return Ended(output, time.perf_counter() - started, peak_bytes)
            for member in _family(process):
                with suppress(psutil.Error):  # it may end while it is being read
                    peak_bytes = max(peak_bytes, member.memory_info().rss)
        raise OverTime(f"over {limit_seconds:g} s")
    finally:
        if process.returncode is None:
            for member in _family(process):
                with suppress(psutil.Error):
                    member.kill()
            process.communicate()


def _family(process: psutil.Popen) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []
