"""Building millions of objects without the garbage collector walking them again and again."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()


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
