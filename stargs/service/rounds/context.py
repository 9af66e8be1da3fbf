"""What the routes and pages for rounds work with."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, TypeVar, TypeVarTuple
from weakref import WeakValueDictionary

from fastapi import Depends, Request

from broker.admission import check_room
from broker.faults import Full
from broker.rounds.bidders import Bidders, Keys, Sessions
from broker.rounds.bids import Bids, Line
from broker.rounds.plans import Plans
from broker.rounds.records import Bidder
from broker.rounds.store import Rounds
from broker.store import Store
from clearing.errors import InputError
from stargs.service.http.backend import Backend, Watch
from stargs.service.rounds.amending import LivePlans
from stargs.service.rounds.closing import Closer
from stargs.service.rounds.offers import Offers
from stargs.service.rounds.receipts import Keyring
from stargs.service.rounds.results import Results
from stargs.service.rounds.uploads import Uploads

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

recurring = logging.getLogger("stargs.recurring")

# The bid itself, and later its bidder's result and the round's copy of the settlement.
_STORED_BYTES_PER_BID = 600
_TRUSTED_SECONDS = 1
_SLOW_THREADS = 4


class Context:
    def __init__(self, backend: Backend) -> None:
        self.backend, self.settings, self.ask = backend, backend.settings, backend.ask
        redis = backend.store.redis
        self.bidders, self.rounds, self.bids = Bidders(redis), Rounds(redis), Bids(redis)
        self.sessions, self.line = Sessions(redis), Line(redis)
        self.waiting: dict[str, asyncio.Event] = {}  # by ticket, this process's part of the line
        self.keyring = Keyring(Keys(redis), self.settings.signing_key_file)
        self.plans = LivePlans(self.rounds, self.bids, Plans(redis), self.keyring)
        self.events_turn = asyncio.Lock()
        self.results = Results(self.rounds, self.bids, self.plans.store, self.keyring)
        self.offers, self.room = (
            Offers(self.rounds, self.plans.holdings),
            Room(backend.store, self.rounds),
        )
        self.uploads = Uploads(self.rounds, self.offers)
        self.closer = Closer(backend.store, self.plans, self.settings.max_pending)
        self.watch = Watch(self._worth_waiting_for)
        self._slow_threads = ThreadPoolExecutor(_SLOW_THREADS)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def work(self, call: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """As `ask`, for what may take long. However much of it waits, single bids do not."""
        return await asyncio.wrap_future(self._slow_threads.submit(call, *arguments))

    async def work_for(
        self, bidder: Bidder | None, call: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """A bidder gets one thread at a time, so that it cannot keep its rivals from the close."""
        if bidder is None:
            return await self.work(call, *arguments)
        async with self._turns.setdefault(bidder.account, asyncio.Lock()):
            return await self.work(call, *arguments)

    async def _worth_waiting_for(self) -> set[str]:
        unended = [] if self.backend.draining else await self.ask(self.rounds.unended)
        return {round_.id for round_ in unended}


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


InContext = Annotated[Context, Depends(_context)]


class Room:
    """A bid is taken only if the store has room to clear it, with all the others."""

    def __init__(self, store: Store, rounds: Rounds) -> None:
        self._store, self._rounds = store, rounds
        self._trusted_until = 0.0

    def check(self, new_bids: int) -> None:
        """Raises Full. Single bids add little, so they share one look at the store for a moment."""
        if new_bids == 1 and time.monotonic() < self._trusted_until:
            return
        waiting = sum(each.bids for each in self._rounds.unended() if each.clearing is None)
        try:
            check_room(self._store, new_bids * _STORED_BYTES_PER_BID, waiting + new_bids)
        except (Full, InputError) as error:
            # The cause counts other bidders' tasks, and only the operator can mend it.
            recurring.warning("no room for bids", extra={"cause": str(error)})
            raise Full(
                "the service has no room for more bids just now; tell its operator"
            ) from None
        self._trusted_until = time.monotonic() + _TRUSTED_SECONDS
