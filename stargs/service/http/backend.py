"""What the routes work with. Nothing that blocks runs on the event loop."""

import asyncio
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import Depends, HTTPException, Request

from broker.connection import TIMEOUT_SECONDS, Server, connect, inspect_server
from broker.queue import Sender
from broker.records import Clearing
from broker.store import Store
from clearing.errors import ClearingError, InputError, quoted
from stargs.service.http.documents import offload
from stargs.service.http.watch import Watch
from stargs.service.settings import Settings

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_STORE_THREADS = 32


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(connect(settings.required_redis_url()))
        self.sender = Sender(settings.required_redis_url())
        self.draining = False
        self.watch = Watch(self._worth_waiting_for)
        self.body_bytes = 0  # of all the markets now on their way in
        # Asking after one task at a time should not fetch the settlement each time.
        self.settlement = lru_cache(maxsize=2)(self.store.settlement)
        self._store_threads = ThreadPoolExecutor(_STORE_THREADS)
        self._idle_store_threads = asyncio.Semaphore(_STORE_THREADS)
        # Apart, so that no kind of work queues behind a slower kind.
        self._small_markets = ThreadPoolExecutor(1)
        self._large_markets = ThreadPoolExecutor(2, initializer=offload.shield_children)
        self._reports = ThreadPoolExecutor(2, initializer=offload.shield_children)

    async def ask(self, call: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Use Redis. When it hangs and every thread with it, say so instead of queueing."""
        try:
            await asyncio.wait_for(self._idle_store_threads.acquire(), TIMEOUT_SECONDS)
        except TimeoutError:
            raise ClearingError("Redis does not keep up") from None
        try:
            return await asyncio.wrap_future(self._store_threads.submit(call, *arguments))
        finally:
            self._idle_store_threads.release()

    async def server(self) -> Server:
        try:
            return await self.ask(inspect_server, self.store.redis)
        except InputError as error:
            raise ClearingError(str(error)) from None  # the operator's fault, not the client's

    async def clearing(self, clearing_id: str) -> Clearing:
        is_id = re.fullmatch("[0-9a-f]{32}", clearing_id)
        clearing = await self.ask(self.store.clearing, clearing_id) if is_id else None
        if clearing is None:
            raise HTTPException(404, f"no clearing has the id {quoted(clearing_id)}")
        return clearing

    async def _worth_waiting_for(self) -> set[str]:
        return set() if self.draining else await self.ask(self.store.pending_ids)

    async def parse(self, operation: Callable[[bytes], bytes], market: bytes) -> bytes:
        if offload.is_small(market):
            return await asyncio.wrap_future(self._small_markets.submit(operation, market))
        work = self._large_markets.submit(offload.in_own_process, operation, market)
        return await asyncio.wrap_future(work)

    async def report(self, clearing_id: str) -> bytes:
        def render() -> bytes:
            inputs = self.store.market(clearing_id), self.settlement(clearing_id)
            return offload.in_own_process(offload.report_html, *inputs)

        return await asyncio.wrap_future(self._reports.submit(render))


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Service = Annotated[Backend, Depends(_backend)]
