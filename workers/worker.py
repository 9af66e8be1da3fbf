"""A Celery worker: a pool of processes that run jobs, and a parent that reconciles."""

import logging
import secrets
import signal
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from celery import signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from redis import RedisError

from broker.connection import connect
from broker.queue import App, Sender, queue_name
from broker.records import Job, Message
from broker.store import Store
from clearing.engine.loading import load_model
from clearing.errors import ClearingError
from workers.policy import Policy
from workers.runner import Runner

logger = logging.getLogger("stargs")


class Reconciler:
    """Sends lost work again. Every worker runs one, so it needs no message and no leader."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._name = secrets.token_hex(8)
        self.store = Store(connect(policy.redis_url))
        self._sender = Sender(policy.redis_url)

    def start(self, sender: Any, **_: object) -> None:
        # On the consumer's own loop: a worker that takes no messages does not count as alive.
        sender.timer.call_repeatedly(self._policy.beat_seconds, self.reconcile)
        self.reconcile()
        logger.info("worker ready", extra={"processes": self._policy.processes})

    def reconcile(self) -> None:
        policy = self._policy
        try:
            failed, messages = self.store.reconcile(
                self._name,
                policy.processes,
                policy.lease_seconds,
                policy.max_attempts,
                policy.beat_seconds / 2,
            )
            self._announce(failed, messages)
            if policy.heartbeat_file:
                policy.heartbeat_file.touch()
        except (RedisError, ClearingError, OSError) as error:
            logger.warning("cannot reconcile", extra={"cause": str(error)})

    def _announce(self, failed: list[str], messages: list[Message]) -> None:
        for clearing_id in failed:
            logger.error("clearing failed", extra={"clearing": clearing_id})
        for job, _ in messages:
            details = {"clearing": job.clearing_id, "job": job.kind, "chunk": job.chunk}
            logger.info("job sent by the reconciler", extra=details)
        self._sender.send(messages)

    def leave(self) -> None:
        with suppress(RedisError, ClearingError):
            self.store.leave(self._name, self._policy.processes)


def run_worker(policy: Policy) -> int:
    """Work until SIGTERM, finish the jobs in hand, and return the exit status."""
    # Celery warns root against pickle, which is not accepted here, and names a flag we lack.
    warnings.simplefilter("ignore", SecurityWarning)
    load_model("best-fit")
    app = App(policy.redis_url)
    runner = cache(lambda: Runner(policy))  # made in each pool process, after the fork

    def add_job(kind: str) -> None:
        @app.task(name=f"stargs.{kind}", shared=False)
        def run(clearing_id: str, chunk: int) -> None:
            # Some supervisors signal every process. The job in hand is finished all the same.
            handler = signal.signal(signal.SIGTERM, signal.SIG_IGN)
            try:
                runner().run(Job(clearing_id, kind, chunk))
            finally:
                signal.signal(signal.SIGTERM, handler)

    for kind in policy.kinds:
        add_job(kind)
    reconciler = Reconciler(policy)
    signals.worker_ready.connect(reconciler.start)
    signals.setup_logging.connect(_keep_our_logging)
    worker = app.Worker(
        pool_cls="prefork",
        concurrency=policy.processes,
        queues=[queue_name(kind, reconciler.store.engine) for kind in policy.kinds],
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        quiet=True,
    )
    # Advice on Celery's settings, which no operator can change. Making the worker turned it on.
    warnings.simplefilter("ignore", CPendingDeprecationWarning)
    worker.start()
    reconciler.leave()
    return int(worker.exitcode or 0)


def _keep_our_logging(**_: object) -> None:
    """Celery leaves logging alone if anything listens for its signal."""
