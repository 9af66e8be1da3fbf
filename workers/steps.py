"""What each kind of job does: the steps of the engine's pipeline, with the store between them."""

import time
from collections.abc import Callable
from functools import partial

from broker import codec
from broker.jobs import Jobs
from broker.records import Claim, Clearing, Job
from clearing.contracts.market import Market
from clearing.documents.columnwise import unpack_market
from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from clearing.engine import pipeline
from clearing.engine.model import Selected
from workers.cache import Cache, Workspace

# A model may need long to reach a chunk's first winner. A slice is worth that many such starts.
_STARTS_IN_SLICE = 5
_LONGEST_SLICE_SECONDS = 3


class Steps:
    """Each step stores its result, and returns this process's next job if that gave it one."""

    def __init__(
        self,
        jobs: Jobs,
        cache: Cache,
        slice_seconds: float,
        next_lease_seconds: Callable[[], float],
    ) -> None:
        self._slice_seconds = slice_seconds
        self._jobs, self._cache, self._next_lease_seconds = jobs, cache, next_lease_seconds

    def run(self, claim: Claim) -> Claim | None:
        steps = {"select": self._select, "price": self._price, "settle": self._settle}
        return steps[claim.job.kind](claim)

    def _select(self, claim: Claim) -> Claim | None:
        clearing = claim.clearing
        market = self._market(clearing)
        selected = pipeline.select(market, clearing.rules)
        self._cache.keep(clearing.id, Workspace(selected, market))
        chunks = selected.count_chunks(clearing.search)
        return fan_out(self._jobs, clearing, selected, chunks, self._next_lease_seconds())

    def _price(self, claim: Claim) -> Claim | None:
        job, _, found, clearing = claim
        space = self._workspace(clearing)
        pricer = space.kept_pricer(clearing.search)
        resumed, started = space.paused.pop((job.chunk, found), None), time.monotonic()
        batches = resumed or pricer.batches(job.chunk, clearing.chunks or 0, found)
        done = [next(batches)]
        starts_seconds = 0 if resumed else _STARTS_IN_SLICE * (time.monotonic() - started)
        until = started + min(max(self._slice_seconds, starts_seconds), _LONGEST_SLICE_SECONDS)
        while time.monotonic() < until and not done[-1].is_last:
            done.append(next(batches))
        batch = pipeline.joined(done)
        space.paused = {} if batch.is_last else {(job.chunk, found + len(batch.findings)): batches}
        return self._jobs.store_findings(job, found, batch, self._next_lease_seconds())

    def _settle(self, claim: Claim) -> Claim | None:
        clearing = claim.clearing
        space = self._workspace(clearing)
        self._cache.drop(clearing.id)
        space.pricer, space.paused = None, {}  # settling needs the room
        market = space.market or self._market(clearing)
        findings = self._jobs.findings(clearing)
        settlement = pipeline.settle(market, space.selected, findings, clearing.rules)
        self._jobs.store_settlement(claim.job, to_json(settlement))
        return None

    def _market(self, clearing: Clearing) -> Market:
        if packed := self._jobs.packed_market(clearing):
            return unpack_market(packed)
        return parse_market(self._jobs.store.market(clearing.id))

    def _workspace(self, clearing: Clearing) -> Workspace:
        space = self._cache.find(clearing.id) or fetch_workspace(self._jobs, clearing)
        self._cache.keep(clearing.id, space)
        return space


def fan_out(
    jobs: Jobs, clearing: Clearing, selected: Selected, chunks: int, next_lease_seconds: float = 0
) -> Claim | None:
    """Store the selection, which sends its chunks to the workers."""
    job, parts = Job(clearing.id, "select"), codec.encode(selected.parts)
    return jobs.store_selection(job, parts, len(selected.winners), chunks, next_lease_seconds)


def fetch_workspace(jobs: Jobs, clearing: Clearing) -> Workspace:
    decode = partial(codec.decode, parts=jobs.book(clearing.id))
    return Workspace(pipeline.restore(clearing.rules, decode))
