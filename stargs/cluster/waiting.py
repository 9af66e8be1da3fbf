"""Waiting for a clearing by asking the store, which no lost message can hang."""

import time
from collections.abc import Iterator

from broker.records import Clearing
from clearing.errors import ClearingError

SHORTEST_PAUSE_SECONDS = 0.003


def pauses() -> Iterator[float]:
    """Seconds to sleep between looks: a twentieth of the wait so far, within bounds."""
    started = time.monotonic()
    while True:
        yield min(max((time.monotonic() - started) / 20, SHORTEST_PAUSE_SECONDS), 0.2)


def check_not_stopped(clearing: Clearing | None) -> Clearing:
    if clearing is None:
        raise ClearingError("the clearing is no longer in Redis: it was deleted, or Redis lost it")
    if clearing.state == "failed":
        raise ClearingError(f"the clearing failed: {clearing.error}")
    if clearing.state == "cancelled":
        raise ClearingError("the clearing was cancelled")
    return clearing
