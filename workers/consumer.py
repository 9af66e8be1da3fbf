"""A pool process: a Celery worker that runs one job at a time, and tells its parent which."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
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

from broker.queue import App
from broker.records import Claim, Job, queue_names
from clearing.engine import ENGINE_VERSION
from workers.policy import Policy
from workers.runner import Runner

logger = logging.getLogger("stargs")


def consume(
    policy: Policy, quick_only: bool, reports: Connection, prepare: Callable[[], object]
) -> None:
    """Each report is "JOB ATTEMPT", or empty for a process that is ready for a job."""

    def report(claim: Claim | None = None) -> None:
        reports.send_bytes(f"{claim.job} {claim.attempt}".encode() if claim else b"")

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent says when to stop
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        prepare()
        _work(policy, quick_only, Runner(policy, report), report)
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
