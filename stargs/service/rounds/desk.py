"""What the routes and pages for rounds work with."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, TypeVar, TypeVarTuple
from weakref import WeakValueDictionary

from fastapi import Depends, Request

from broker.rounds.bidders import Bidders
from broker.rounds.bids import Bids
from broker.rounds.keys import Keys
from broker.rounds.records import Bidder
from broker.rounds.sessions import Sessions
from broker.rounds.store import Rounds
from stargs.service.http import offload
from stargs.service.http.backend import Backend, Watch
from stargs.service.rounds.bidding.door import Doors
from stargs.service.rounds.bidding.room import Room
from stargs.service.rounds.closing.clerk import Clerk
from stargs.service.rounds.keyring import Keyring

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_SLOW_THREADS = 4


class Desk:
    def __init__(self, backend: Backend) -> None:
        self.backend, self.settings, self.ask = backend, backend.settings, backend.ask
        redis = backend.store.redis
        self.bidders, self.rounds, self.bids = Bidders(redis), Rounds(redis), Bids(redis)
        self.sessions = Sessions(redis)
        self.keyring = Keyring(Keys(redis), self.settings.signing_key_file)
        self.doors, self.room = Doors(self.rounds), Room(backend.store, self.rounds)
        self.clerk = Clerk(backend.store, self.keyring, self.settings.max_pending)
        self.watch = Watch(self._worth_waiting_for)
        self._slow_threads = ThreadPoolExecutor(_SLOW_THREADS, initializer=offload.shield_children)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def work(self, call: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """As `ask`, for what may take long. However much of it waits, single bids do not."""
        return await asyncio.wrap_future(self._slow_threads.submit(call, *arguments))

    async def work_for(
        self, bidder: Bidder, call: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """A bidder gets one thread at a time, so that it cannot keep its rivals from the close."""
        async with self._turns.setdefault(bidder.account, asyncio.Lock()):
            return await self.work(call, *arguments)

    async def _worth_waiting_for(self) -> set[str]:
        unended = [] if self.backend.draining else await self.ask(self.rounds.unended)
        return {round_.id for round_ in unended}


async def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


AtDesk = Annotated[Desk, Depends(_desk)]
