"""The workers' side of the store: taking jobs, keeping them, and handing in their results."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from broker import parts
from broker.lua import CHANGES, Script
from broker.records import KEY_PREFIX, Claim, Clearing, Job, in_ms, queue_names
from broker.store import Store, read_record
from clearing.engine import ENGINE_VERSION
from clearing.engine.arrays import Indexes
from clearing.engine.model import Batch

_FINDING = np.dtype("<i4")


class Jobs:
    """Every method may be repeated after an error: no write happens twice.

    A method that stores a result may claim the caller's next job, for `next_lease_seconds`.
    """

    def __init__(self, store: Store, engine: int = ENGINE_VERSION) -> None:
        self.store, self.engine = store, engine
        self._redis, self._change = store.redis, Script(store.redis, CHANGES)

    def claim(self, job: Job, lease_seconds: float) -> Claim | None:
        return self._claimed(self._on("claim", job, in_ms(lease_seconds)))

    def await_settling(self, most_seconds: float) -> None:
        """Return as soon as a clearing is priced. For a caller that settles in place of workers."""
        queues = queue_names(["settle"], self.engine)
        self._redis.brpop([KEY_PREFIX + queue for queue in queues], most_seconds)

    def give_up(self, job: Job, attempt: int, pause_seconds: float, cause: str) -> bool:
        """Have a job tried again after a pause. False if it was no longer this attempt's."""
        return bool(self._change("give_up", str(job), attempt, in_ms(pause_seconds), cause))

    def postpone(self, job: Job, attempt: int, pause_seconds: float) -> None:
        """As `give_up`, for a result that found no room. It costs no attempt."""
        self._change("postpone", str(job), attempt, in_ms(pause_seconds))

    def refuse(self, job: Job, cause: str) -> None:
        """Fail a clearing that no further attempt could finish."""
        self._on("refuse", job, cause)

    def packed_market(self, clearing: Clearing) -> bytes | None:
        """None unless this engine can open it."""
        if clearing.packed_by != self.engine:
            return None
        return b"".join(parts.download(self._redis, f"{clearing.id}:packed"))

    def book(self, clearing_id: str) -> Iterator[bytes]:
        return parts.download(self._redis, f"{clearing_id}:book")

    def findings(self, clearing: Clearing) -> list[Indexes]:
        """What each chunk found, in chunk order."""
        key = f"{KEY_PREFIX}{clearing.id}:rivals"
        stored = dict(self._redis.hscan_iter(key, count=1000))
        if len(stored) != clearing.chunks:
            raise parts.Gone(f"{key} is no longer whole in Redis")
        return [np.frombuffer(stored[index], _FINDING) for index in sorted(stored, key=int)]

    def store_selection(
        self,
        job: Job,
        book: Iterable[memoryview],
        winners: int,
        chunks: int,
        next_lease_seconds: float = 0,
    ) -> Claim | None:
        result = *parts.upload(self._redis, book), winners, chunks
        return self._claimed(self._on("store_selection", job, in_ms(next_lease_seconds), *result))

    def store_findings(
        self, job: Job, found: int, batch: Batch, next_lease_seconds: float = 0
    ) -> Claim | None:
        """In the chunk, `found` findings come before these."""
        result = found, batch.findings.astype(_FINDING).tobytes(), batch.winners, int(batch.is_last)
        return self._claimed(self._on("store_findings", job, in_ms(next_lease_seconds), *result))

    def store_settlement(self, job: Job, settlement: bytes) -> None:
        self._on("store_settlement", job, *parts.upload(self._redis, parts.compressed(settlement)))

    def renew(
        self, name: str, processes: int, lease_seconds: float, held: Mapping[Job, float]
    ) -> set[Job]:
        """Count a worker as alive for a while, and extend each job's lease by its seconds.

        Returns the jobs whose results are no longer wanted.
        """
        leases: list[str | int] = []
        for job, seconds in held.items():
            leases += str(job), in_ms(seconds)
        worker = f"{self.engine}/{processes}/{name}"
        unwanted = self._change("renew", worker, in_ms(lease_seconds), *leases)
        return {Job.named(job.decode()) for job in unwanted}

    def leave(self, name: str) -> None:
        self.renew(name, 0, 0, {})

    def reconcile(
        self, patience_seconds: float, most_attempts: int, round_seconds: float
    ) -> tuple[list[str], list[Job]]:
        """Send lost work again, unless another worker did within `round_seconds`.

        A job whose message is gone counts as lost after `patience_seconds`. Returns the ids of the
        clearings that this ended as failed, and the jobs that it sent.
        """
        limits = in_ms(patience_seconds), most_attempts, in_ms(round_seconds)
        failed, sent = self._change("reconcile", self.engine, *limits)
        return [each.decode() for each in failed], [Job.named(job.decode()) for job in sent]

    def _on(self, operation: str, job: Job, *arguments: str | bytes | int) -> Any:
        return self._change(operation, str(job), self.engine, *arguments)

    def _claimed(self, answer: Any) -> Claim | None:
        if not answer:
            return None
        job, attempt, found, record = answer
        return Claim(Job.named(job.decode()), attempt, found, read_record(self._redis, record))
