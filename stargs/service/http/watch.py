"""Long polls. One look at the store serves them all, so a thousand do not crowd out other work."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from broker.faults import StoreError
from clearing.errors import ClearingError
from stargs.cluster.waiting import SHORTEST_PAUSE_SECONDS, pauses


class Watch:
    def __init__(self, pending_ids: Callable[[], Awaitable[set[str]]]) -> None:
        self._pending_ids = pending_ids
        self._polls: dict[asyncio.Event, str] = {}
        self._looker: asyncio.Task[None] | None = None
        self._pauses, self._next_look = pauses(), 0.0

    async def wait(self, clearing_id: str, most_seconds: float) -> None:
        """Return when the clearing is no longer known to be pending, or when time is up."""
        woken = asyncio.Event()
        self._polls[woken] = clearing_id
        self._pauses, self._next_look = pauses(), 0.0  # a new clearing may end at any moment
        if self._looker is None or self._looker.done():
            self._looker = asyncio.create_task(self._keep_looking())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), most_seconds)
        finally:
            del self._polls[woken]

    async def _keep_looking(self) -> None:
        while self._polls:
            await asyncio.sleep(SHORTEST_PAUSE_SECONDS)
            if time.monotonic() >= self._next_look:
                self._next_look = time.monotonic() + next(self._pauses)
                await self._look()

    async def _look(self) -> None:
        # Taken first: a poll that comes meanwhile may be for a clearing newer than the answer.
        polls = list(self._polls.items())
        try:
            pending = await self._pending_ids()
        except (StoreError, ClearingError):
            pending = set()  # each poll then meets the fault, and reports it
        for woken, clearing_id in polls:
            if clearing_id not in pending:
                woken.set()
