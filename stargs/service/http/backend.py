"""What the routes work with. Nothing that blocks runs on the event loop."""

import asyncio
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import Depends, HTTPException, Request

from broker import admission
from broker.connection import TIMEOUT_SECONDS, connect
from broker.fitness import disk_of
from broker.records import Clearing
from broker.store import Store
from clearing.errors import ClearingError, InputError, quoted
from stargs.service.http.documents import offload, renderings
from stargs.service.http.metering import Meter
from stargs.service.http.upkeep import Upkeep
from stargs.service.http.watch import Watch
from stargs.service.settings import Settings
from workers.upkeep import enforce_limits

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_STORE_THREADS = 32


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = store = Store(connect(settings.required_redis_url()))
        self.draining = False
        self.watch = Watch(self._worth_waiting_for)
        self.meter = Meter(store)
        self.upkeep = Upkeep(store)
        limits = settings.time_limit_seconds, settings.retention_seconds
        self.upkeep.add(partial(enforce_limits, store, *limits))
        self.upkeep.add(partial(store.publish_limit, settings.max_pending))
        self.upkeep.add(self.meter.flush)
        self.body_bytes = 0  # of all the markets now on their way in
        # Asking after one task at a time should not fetch the settlement each time.
        self.settlement = lru_cache(maxsize=2)(store.settlement)
        self._store_threads = ThreadPoolExecutor(_STORE_THREADS)
        self._idle_store_threads = asyncio.Semaphore(_STORE_THREADS)
        # Apart, so that no kind of work queues behind a slower kind.
        self._small_markets = ThreadPoolExecutor(1)
        self._large_markets = ThreadPoolExecutor(2, initializer=offload.shield_children)
        self._renderings = ThreadPoolExecutor(2, initializer=offload.shield_children)

    async def ask(self, call: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Use Redis. When it hangs and every thread with it, say so instead of queueing."""
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                await self._idle_store_threads.acquire()
        except TimeoutError:
            raise ClearingError("Redis does not keep up") from None
        try:
            return await asyncio.wrap_future(self._store_threads.submit(call, *arguments))
        finally:
            self._idle_store_threads.release()

    async def check_room(self, size_bytes: int, tasks: int = 0) -> None:
        with blaming_the_operator():
            await self.ask(admission.check_room, self.store, size_bytes, tasks)

    def check_disk(self) -> None:
        """Enough before a write of a few bytes. Only the first call ever waits for Redis."""
        admission.check_disk(disk_of(self.store.redis))

    async def clearing(self, clearing_id: str) -> Clearing:
        is_id = re.fullmatch("[0-9a-f]{32}", clearing_id)
        clearing = await self.ask(self.store.clearing, clearing_id) if is_id else None
        if clearing is None:
            raise HTTPException(404, f"no clearing has the id {quoted(clearing_id)}")
        return clearing

    async def parse(self, operation: Callable[[bytes], bytes], market: bytes) -> bytes:
        if offload.is_small(market):
            return await asyncio.wrap_future(self._small_markets.submit(operation, market))
        work = self._large_markets.submit(offload.in_own_process, operation, market)
        return await asyncio.wrap_future(work)

    async def render(
        self, operation: Callable[..., bytes], clearing_id: str, *options: bytes
    ) -> bytes:
        """Run one of `renderings` on a clearing's market and settlement."""

        def render() -> bytes:
            documents = self.store.market(clearing_id), self.settlement(clearing_id)
            return offload.in_own_process(operation, *documents, *options)

        return await asyncio.wrap_future(self._renderings.submit(render))

    async def report(self, clearing_id: str) -> bytes:
        return await self.render(renderings.report_html, clearing_id)

    async def _worth_waiting_for(self) -> set[str]:
        return set() if self.draining else await self.ask(self.store.pending_ids)


@contextmanager
def blaming_the_operator() -> Iterator[None]:
    """A server that is set up wrongly is bad input to a command, but no fault of a client."""
    try:
        yield
    except InputError as error:
        raise ClearingError(str(error)) from None


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Service = Annotated[Backend, Depends(_backend)]
