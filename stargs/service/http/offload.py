"""Work on whole documents. Large ones would hold the interpreter, so they go to another process.

The processes are AnyIO's pool. It starts one when none is idle and keeps it warm, the death of one
fails only its own call, and each ends with the API, whose pipe it reads.
"""

import os
import signal
import sys
import threading
import traceback
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, ParamSpec, TypeVar

from anyio import BrokenWorkerProcess, CapacityLimiter, to_process
from anyio.from_thread import BlockingPortal, start_blocking_portal

from clearing.documents.decoding import GZIP_MAGIC
from clearing.errors import ClearingError
from clearing.runtime import collector_paused

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Sending work to a process takes longer than working through this many bids.
FEW_BIDS = 1000
_SMALL_BYTES = 2**19
# More than the threads that call, so that small work never waits here behind large.
_MAX_PROCESSES = 32

_opening, _kept_open = threading.Lock(), ExitStack()


def is_small(market: bytes) -> bool:
    """Whether parsing is over before other requests would notice."""
    if len(market) > _SMALL_BYTES or not market.startswith(GZIP_MAGIC):
        return len(market) <= _SMALL_BYTES
    stream = zlib.decompressobj(wbits=31)
    try:
        stream.decompress(market, _SMALL_BYTES)
    except zlib.error:
        return False
    return stream.eof and not stream.unused_data


def _shield_children() -> None:
    """Ctrl-C and some supervisors signal every process, yet requests in hand must be finished.

    The processes that this thread starts inherit its mask.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))


def apart_if(is_large: bool, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return partial(in_own_process, function) if is_large else function


def in_own_process(
    function: Callable[Arguments, Result], /, *positional: Arguments.args, **named: Arguments.kwargs
) -> Result:
    """Blocks, and returns or raises as the function does. It stands at the top of its module."""
    with _opening:
        portal, limiter = _pool()
    # These pickles only ever pass between a process and its own child.
    work = partial(function, *positional, **named)
    try:
        return portal.call(partial(to_process.run_sync, _in_child, work, limiter=limiter))
    except (BrokenWorkerProcess, MemoryError):
        raise ClearingError(
            "the process that worked on the document ended early. The API may be short of memory"
        ) from None


@cache
def _pool() -> tuple[BlockingPortal, CapacityLimiter]:
    """On an event loop of its own, so that the API's never copies a document into a pipe."""
    os.environ["PYTHONSAFEPATH"] = "1"  # the processes ignore modules in the working folder
    portal = _kept_open.enter_context(start_blocking_portal())
    portal.call(_shield_children)
    return portal, CapacityLimiter(_MAX_PROCESSES)


def _in_child(work: Callable[[], Result]) -> Result:
    _make_writes_whole()
    try:
        with collector_paused():
            return work()
    except Exception as error:
        # For the log: a pickle keeps an error's attributes, but not its traceback.
        vars(error)["child_stack"] = [
            (at.filename, at.lineno) for at in traceback.extract_tb(error.__traceback__)
        ]
        raise


@cache
def _make_writes_whole() -> None:
    """AnyIO answers in one unbuffered write, which a pause of the process would cut short."""
    output: Any = sys.__stdout__

    def write(data: bytes) -> None:
        unwritten = memoryview(data)
        while unwritten:
            unwritten = unwritten[os.write(output.fileno(), unwritten) :]

    output.buffer.write = write
