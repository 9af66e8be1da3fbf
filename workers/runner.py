"""A pool process: a Celery worker that runs one job at a time, tells its parent which, and tells
the store how each attempt ended.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

# Celery would import these as it starts, and so once more in every process that is forked.
import celery.app.amqp
import celery.app.control
import celery.app.trace
import celery.concurrency.solo
import celery.worker.autoscale
import celery.worker.components
import celery.worker.consumer
import celery.worker.strategy
from celery.exceptions import CPendingDeprecationWarning

from broker.connection import connect
from broker.faults import Full, StoreError, explain
from broker.jobs import Jobs
from broker.queue import App
from broker.records import Claim, Job, queue_names
from broker.store import Store
from clearing.engine import ENGINE_VERSION
from clearing.errors import ClearingError, InputError
from workers.cache import Cache
from workers.policy import Policy
from workers.steps import Steps

logger = logging.getLogger("stargs")

_REDIS_RETRIES = 20  # so that a result outlives a restart of Redis

# It loads the engine, and may give the cache that a process starts with.
Prepare = Callable[[], Cache | None]


class Runner:
    """`report` hears of each job as it is taken, and None when the process holds none."""

    def __init__(
        self, policy: Policy, report: Callable[[Claim | None], None], cache: Cache | None = None
    ) -> None:
        self._policy, self._report = policy, report
        self._jobs = Jobs(Store(connect(policy.redis_url, _REDIS_RETRIES)))
        self._cache = cache or Cache()
        self._steps = Steps(self._jobs, self._cache, policy.slice_seconds, self._next_lease_seconds)
        self.is_stopping = False

    def run(self, job: Job) -> None:
        """Do this job if it is still to be had, and those that follow on from it."""
        try:
            claim = self._jobs.claim(job, self._policy.lease_seconds)
            while claim:
                claim = self._attempt(claim)
        except (StoreError, ClearingError) as error:
            logger.warning("job left to the reconciler", extra=about(job, cause=self._cause(error)))

    def forget_ended(self) -> None:
        """Free the memory of clearings that have ended. It may be called from another thread."""
        if cached := set(self._cache.clearing_ids()):
            with suppress(StoreError):
                for clearing_id in cached - self._jobs.store.pending_ids():
                    self._cache.drop(clearing_id)

    def _attempt(self, claim: Claim) -> Claim | None:
        job, attempt = claim.job, claim.attempt
        started = time.perf_counter()
        try:
            following = self._work(claim)
        except InputError as error:
            self._jobs.refuse(job, str(error))
            logger.error("clearing failed", extra=about(job))
            return None
        except Exception as error:
            if self._is_lack_of_room(error):
                self._postpone(claim, time.perf_counter() - started, self._cause(error))
                return None
            # Redis may need a while to recover; any other fault might as well show again soon.
            pause_seconds = self._policy.lease_seconds if isinstance(error, StoreError) else 0
            if self._jobs.give_up(job, attempt, pause_seconds, self._cause(error)):
                logger.exception("job failed", extra=about(job, attempt=attempt))
            return None
        seconds = round(time.perf_counter() - started, 3)
        logger.info("job done", extra=about(job, attempt=attempt, seconds=seconds))
        return following

    def _postpone(self, claim: Claim, lost_seconds: float, cause: str) -> None:
        """The pause is as long as the lost work, so that waiting never takes a whole core."""
        logger.warning("job waits for room", extra=about(claim.job, cause=cause))
        pause_seconds = max(self._policy.lease_seconds, lost_seconds)
        while not self.is_stopping:
            try:
                self._jobs.postpone(claim.job, claim.attempt, pause_seconds)
                return
            except StoreError as error:  # on a full disk, even this cannot be written
                if not self._is_lack_of_room(error):
                    raise
            time.sleep(self._policy.beat_seconds)

    def _is_lack_of_room(self, error: Exception) -> bool:
        redis = self._jobs.store.redis
        return isinstance(error, StoreError) and isinstance(explain(redis, error), Full)

    def _work(self, claim: Claim) -> Claim | None:
        self._report(claim)
        try:
            logger.debug("job started", extra=about(claim.job, attempt=claim.attempt))
            return self._steps.run(claim)
        finally:
            self._report(None)

    def _next_lease_seconds(self) -> float:
        return 0 if self.is_stopping else self._policy.lease_seconds

    def _cause(self, error: Exception) -> str:
        """Only our own messages are repeated: another's could quote a bid."""
        if isinstance(error, StoreError):
            return str(explain(self._jobs.store.redis, error))
        if isinstance(error, MemoryError):
            return "its worker ran out of memory"
        return str(error) if isinstance(error, ClearingError) else type(error).__name__


def about(job: Job, **details: object) -> dict[str, object]:
    """The fields of a log line."""
    return {"clearing": job.clearing_id, "job": job.kind, "chunk": job.chunk, **details}


def consume(policy: Policy, prepare: Prepare, quick_only: bool, reports: Connection) -> None:
    """Each report is "JOB ATTEMPT", or empty for a process that is ready for a job."""

    def report(claim: Claim | None = None) -> None:
        reports.send_bytes(f"{claim.job} {claim.attempt}".encode() if claim else b"")

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent says when to stop
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        _work(policy, quick_only, Runner(policy, report, prepare()), report)
    except Exception:
        logger.exception("pool process failed")
    sys.exit(1)


def _work(policy: Policy, quick_only: bool, runner: Runner, on_ready: Callable[[], None]) -> None:
    threading.Thread(target=_keep_house, args=(runner, policy), daemon=True).start()
    app = App(policy.redis_url)
    for kind in policy.kinds:
        _add_task(app, kind, runner)
    celery.app.trace.setup_worker_optimizations(app)  # or Celery's default app would read the jobs
    worker = app.WorkController(
        pool_cls="solo",
        concurrency=1,
        queues=queue_names(policy.kinds, ENGINE_VERSION, quick_only),
        ready_callback=lambda _: on_ready(),
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    # Advice on Celery's settings, which no operator can change.
    warnings.simplefilter("ignore", CPendingDeprecationWarning)
    worker.start()


def _add_task(app: celery.Celery, kind: str, runner: Runner) -> None:
    def stop_after_job(*_: object) -> None:
        runner.is_stopping = True

    @app.task(name=f"stargs.{kind}", bind=True, shared=False)
    def run(task: Any, *_: object) -> None:
        signal.signal(signal.SIGTERM, stop_after_job)
        try:
            runner.run(Job.named(task.request.id))
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            if runner.is_stopping:
                os._exit(0)


def _end_with_parent() -> None:
    """Without it nobody would renew this process's leases, or ever stop it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _keep_house(runner: Runner, policy: Policy) -> None:
    while True:
        time.sleep(policy.beat_seconds)
        runner.forget_ended()
