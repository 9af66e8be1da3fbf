"""What the routes work with. Nothing that blocks runs on the event loop."""

import asyncio
import logging
import re
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import Depends, HTTPException, Request

from broker import admission
from broker.connection import TIMEOUT_SECONDS, connect
from broker.faults import StoreError
from broker.records import Clearing
from broker.rounds.bidders import Bidders
from broker.store import SHORTEST_PAUSE_SECONDS, Store, pauses
from clearing.errors import ClearingError, InputError, quoted
from stargs.service.http import offload, renderings
from stargs.service.http.metering import Meter
from stargs.service.settings import Settings
from workers.policy import enforce_limits, faults_logged

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_STORE_THREADS = 32

recurring = logging.getLogger("stargs.recurring")

_ROUND_SECONDS = 0.5


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = store = Store(connect(settings.required_redis_url()))
        self.bidders = Bidders(store.redis)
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
        self._large_markets = ThreadPoolExecutor(2)
        self._renderings = ThreadPoolExecutor(2)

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
        admission.check_disk(admission.disk_of(self.store.redis))

    async def clearing(self, clearing_id: str) -> Clearing:
        is_id = re.fullmatch("[0-9a-f]{32}", clearing_id)
        clearing = await self.ask(self.store.clearing, clearing_id) if is_id else None
        if clearing is None:
            raise HTTPException(404, f"no clearing has the id {quoted(clearing_id)}")
        return clearing

    async def parse(self, operation: Callable[[bytes], Result], market: bytes) -> Result:
        if offload.is_small(market):
            return await asyncio.wrap_future(self._small_markets.submit(operation, market))
        work = self._large_markets.submit(offload.apart_if(True, operation), market)
        return await asyncio.wrap_future(work)

    async def render(
        self, operation: Callable[..., bytes], clearing_id: str, *options: object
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


class Upkeep:
    """The chores of an API process, done twice a second on a thread of their own."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._chores: list[Callable[[], object]] = []

    def add(self, chore: Callable[[], object]) -> None:
        self._chores.append(chore)

    def start(self) -> None:
        self.do_chores()
        threading.Thread(target=self._repeat, daemon=True).start()

    def do_chores(self) -> None:
        for chore in self._chores:
            try:
                with faults_logged(self._store, "cannot keep up the store"):
                    chore()
            except Exception:
                recurring.exception("chore failed")

    def _repeat(self) -> None:
        while True:
            time.sleep(_ROUND_SECONDS)
            self.do_chores()


class Watch:
    """Long polls. One look at the store serves them all, so a thousand crowd out no other work."""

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
