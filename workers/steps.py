"""What each kind of job does: the steps of the engine's pipeline, with the store between them."""

import time
from collections.abc import Callable

import numpy as np

from broker.jobs import Jobs
from broker.records import Claim, Clearing
from clearing.contracts.market import Market
from clearing.documents.columnwise import unpack_market
from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from clearing.engine import pipeline
from clearing.engine.chunks import chunk_winners, count_chunks, gather_rivals
from clearing.engine.pricing import Pricer
from workers.books import fan_out, fetch_selected
from workers.cache import Cache, Workspace

# How long a job prices before it stores what it has.
_SLICE_SECONDS = 0.4
# A model may need long to reach a chunk's first winner. A slice is worth that many such starts.
_STARTS_IN_SLICE = 5
_LONGEST_SLICE_SECONDS = 3


class Steps:
    """Each step stores its result, and returns this process's next job if that gave it one."""

    def __init__(self, jobs: Jobs, cache: Cache, next_lease_seconds: Callable[[], float]) -> None:
        self._jobs, self._cache, self._next_lease_seconds = jobs, cache, next_lease_seconds

    def run(self, claim: Claim) -> Claim | None:
        steps = {"select": self._select, "price": self._price, "settle": self._settle}
        return steps[claim.job.kind](claim)

    def _select(self, claim: Claim) -> Claim | None:
        clearing = claim.clearing
        market = self._market(clearing)
        selected = pipeline.select(market, clearing.rules)
        self._cache.keep(clearing.id, Workspace(selected, market))
        chunks = count_chunks(len(selected.winners), clearing.search)
        return fan_out(self._jobs, clearing, selected, chunks, self._next_lease_seconds())

    def _price(self, claim: Claim) -> Claim | None:
        job, _, priced, clearing = claim
        space = self._workspace(clearing)
        space.pricer = space.pricer or Pricer(space.selected, clearing.search)
        winners = chunk_winners(space.selected.winners, job.chunk, clearing.chunks or 0)[priced:]
        resumed = space.paused.pop((job.chunk, priced), None)
        batches, started = resumed or space.pricer.batches(winners), time.monotonic()
        found = [next(batches)]
        starts_seconds = 0 if resumed else _STARTS_IN_SLICE * (time.monotonic() - started)
        until = started + min(max(_SLICE_SECONDS, starts_seconds), _LONGEST_SLICE_SECONDS)
        while time.monotonic() < until and (batch := next(batches, None)) is not None:
            found.append(batch)
        rivals = np.concatenate(found)
        unpriced = len(winners) - len(rivals)
        space.paused = {(job.chunk, priced + len(rivals)): batches} if unpriced else {}
        return self._jobs.store_rivals(job, priced, rivals, unpriced, self._next_lease_seconds())

    def _settle(self, claim: Claim) -> Claim | None:
        clearing = claim.clearing
        space = self._workspace(clearing)
        self._cache.drop(clearing.id)
        space.pricer, space.paused = None, {}  # settling needs the room
        market = space.market or self._market(clearing)
        rivals = gather_rivals(self._jobs.rivals(clearing))
        settlement = pipeline.settle(market, space.selected, rivals, clearing.rules)
        self._jobs.store_settlement(claim.job, to_json(settlement))
        return None

    def _market(self, clearing: Clearing) -> Market:
        if packed := self._jobs.packed_market(clearing):
            return unpack_market(packed)
        return parse_market(self._jobs.store.market(clearing.id))

    def _workspace(self, clearing: Clearing) -> Workspace:
        space = self._cache.find(clearing.id) or Workspace(fetch_selected(self._jobs, clearing))
        self._cache.keep(clearing.id, space)
        return space
