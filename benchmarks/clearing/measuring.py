"""Clocks, memory and answers, for every part of the benchmark."""

import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path
from threading import Event, Thread
from typing import Any, TypeVar

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[float, Result]:
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result


def check(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"WRONG ANSWER: it is not so that {claim}")


def in_fresh_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """So that one measurement's memory and caches do not count in the next."""
    sys.stdout.flush()
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_mb() -> float:
    """This process's largest resident size so far."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return _usage(os.getpid())[1]  # Linux's ru_maxrss would include the parent's peak


def _usage(pid: int) -> tuple[float, float]:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    peak_kib = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(peak_kib) * 1024e-6


def _family(pid: int) -> Iterator[int]:
    yield pid
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            yield from _family(int(child))


@contextmanager
def family_usage() -> Iterator[dict[int, tuple[float, float]]]:
    """Fill {pid: (CPU seconds, peak MB)} for this process and all below it. Linux only."""
    usage: dict[int, tuple[float, float]] = {}
    over = Event()

    def watch() -> None:
        last_look = False
        while not last_look:
            last_look = over.wait(0.25)
            with suppress(OSError, IndexError):  # a process may end while it is being read
                for pid in _family(os.getpid()):
                    usage[pid] = _usage(pid)

    watcher = Thread(target=watch)
    watcher.start()
    try:
        yield usage
    finally:
        over.set()
        watcher.join()


def phases_text(seconds: dict[str, float]) -> str:
    return ", ".join(f"{phase} {spent:.3g}" for phase, spent in seconds.items())
