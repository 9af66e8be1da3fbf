"""What long work needs from Python: progress, threads, forks and a quiet garbage collector."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
# Called with (phase, done, total). A new phase ends the one before; a total of 0 means unknown.
Progress = Callable[[str, int, int], None]

_lock = threading.Lock()
_may_fork = ContextVar("may_fork", default=False)


def silent(phase: str, done: int, total: int) -> None:
    """The progress callback of a caller who does not watch."""


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Yield results in the order of `items`. Kernels release the interpreter's lock."""
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C need not wait for a long kernel


@contextmanager
def forks_allowed() -> Iterator[None]:
    """For a command, whose process is its own. A caller's program is never forked."""
    token = _may_fork.set(sys.platform == "linux" and usable_cores() > 1)
    try:
        yield
    finally:
        _may_fork.reset(token)


def may_fork() -> bool:
    return _may_fork.get()


def meanwhile(check: Callable[[], Iterable[str]], in_fork: bool) -> Callable[[], list[str]]:
    """Run a check, in a fork only where `may_fork`. Call the result for its faults."""
    if not in_fork:
        return list(check()).copy
    import multiprocessing

    def run() -> None:
        _may_fork.set(False)
        with suppress(BaseException):
            os._exit(bool(list(check())))
        os._exit(1)

    def faults() -> list[str]:
        fork.join()
        return list(check()) if fork.exitcode else []  # again, for the words or the error

    fork = multiprocessing.get_context("fork").Process(target=run, daemon=True)
    fork.start()
    return faults


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows hold no cycles, so a collection while they are built finds nothing and costs much.

    Only the thread that turned the collector off turns it on again. So pauses that overlap can
    neither leave it off nor keep it off for longer than one of them lasts.
    """
    with _lock:
        was_enabled = gc.isenabled()
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            with _lock:
                gc.enable()
