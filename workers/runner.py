"""Running jobs in a pool process, each under a lease that lasts as long as the job lives."""

import logging
import threading
import time
from contextlib import suppress

from redis import RedisError
from redis.exceptions import OutOfMemoryError

from broker.connection import connect
from broker.parts import Gone
from broker.queue import Sender
from broker.records import Job, Message
from broker.store import Store
from clearing.errors import ClearingError, InputError
from workers.cache import Cache
from workers.policy import Policy
from workers.steps import STEPS

logger = logging.getLogger("stargs")

_REDIS_RETRIES = 20  # so that a result outlives a restart of Redis


class Runner:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._store = Store(connect(policy.redis_url, _REDIS_RETRIES))
        self._sender = Sender(policy.redis_url)
        self._cache = Cache()
        self._held: tuple[Job, int] | None = None
        threading.Thread(target=self._keep_house, daemon=True).start()

    def run(self, job: Job) -> None:
        try:
            messages = self._attempt(job)
        except RedisError as error:
            logger.warning("job left to the reconciler", extra=_about(job, cause=_cause(error)))
            return
        # The sole job of the next phase is best done here, where its inputs are in memory.
        if len(messages) == 1 and messages[0].job.kind in set(self._policy.kinds) - {job.kind}:
            self.run(messages[0].job)
        else:
            self._sender.send(messages)

    def _attempt(self, job: Job) -> list[Message]:
        attempt = self._store.claim(job, self._policy.lease_seconds)
        if not attempt:
            return []
        started = time.perf_counter()
        try:
            messages = self._work(job, attempt)
        except InputError as error:
            self._store.refuse(job, str(error))
            logger.error("clearing failed", extra=_about(job))
            return []
        except Exception as error:
            # Redis may need a while to recover; any other fault might as well show again soon.
            pause_seconds = self._policy.lease_seconds if isinstance(error, RedisError) else 0
            if self._store.give_up(job, attempt, pause_seconds, _cause(error)):
                logger.exception("job failed", extra=_about(job, attempt=attempt))
            return []
        seconds = round(time.perf_counter() - started, 3)
        logger.info("job done", extra=_about(job, attempt=attempt, seconds=seconds))
        return messages

    def _work(self, job: Job, attempt: int) -> list[Message]:
        self._held = (job, attempt)
        try:
            logger.debug("job started", extra=_about(job, attempt=attempt))
            clearing = self._store.clearing(job.clearing_id)
            if clearing is None:
                raise Gone("the clearing's record is no longer in Redis")
            return STEPS[job.kind](self._store, self._cache, clearing, job)
        finally:
            self._held = None

    def _keep_house(self) -> None:
        """Renew the lease, and forget clearings that have ended, also while no job comes."""
        while True:
            time.sleep(self._policy.beat_seconds)
            with suppress(RedisError, ClearingError):
                if held := self._held:
                    self._store.renew(*held, self._policy.lease_seconds)
                for clearing_id in self._cache.clearing_ids():
                    clearing = self._store.clearing(clearing_id)
                    if clearing is None or clearing.ended:
                        self._cache.drop(clearing_id)


def _about(job: Job, **details: object) -> dict[str, object]:
    return {"clearing": job.clearing_id, "job": job.kind, "chunk": job.chunk, **details}


def _cause(error: Exception) -> str:
    """Only our own messages are repeated: another's could quote a bid."""
    if isinstance(error, OutOfMemoryError):
        return "Redis is out of memory"
    if isinstance(error, MemoryError):
        return "its worker ran out of memory"
    return str(error) if isinstance(error, ClearingError) else type(error).__name__
