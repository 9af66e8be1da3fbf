"""A worker: a pool of processes that run jobs, and a parent that answers for them.

The parent does no heavy work, so it renews their leases on time however busy they are."""

import gc
import logging
import secrets
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from broker.connection import connect
from broker.faults import StoreError
from broker.jobs import Jobs
from broker.records import Job
from broker.store import Store
from clearing.errors import ClearingError
from workers.policy import Policy, enforce_limits, faults_logged
from workers.pool import Held, Member, await_change, start_pool
from workers.runner import Prepare, about, consume

logger = logging.getLogger("stargs")

_START_SECONDS = 120  # enough to compile every model


def run_worker(policy: Policy, prepare: Prepare) -> None:
    """Work until SIGTERM or Ctrl-C, and then finish the jobs in hand.

    `prepare` runs here first, so that the engine is compiled only once, and then in each process,
    where it has nothing left to do if the process was forked.
    """
    reconciler = Reconciler(policy)
    try:
        _on_stop(lambda: sys.exit(0))
        reconciler.announce()
        prepare()
        gc.freeze()  # a collection would copy every page that the processes share
        _Parent(policy, reconciler, prepare).run()
    finally:
        reconciler.leave()


class _Parent:
    def __init__(self, policy: Policy, reconciler: "Reconciler", prepare: Prepare) -> None:
        self._policy, self._reconciler = policy, reconciler
        self._stop_by: float | None = None
        _on_stop(self._drain)
        self._pool = start_pool(policy, partial(consume, policy, prepare))

    def run(self) -> None:
        was_ready = False
        try:
            while self._pool and (self._stop_by is None or time.monotonic() < self._stop_by):
                await_change(self._pool, self._policy.beat_seconds)
                self._replace_ended()
                self._beat()
                if not was_ready and all(member.is_ready for member in self._pool):
                    was_ready = True
                    logger.info("worker ready", extra={"processes": self._policy.processes})
        finally:
            for member in self._pool:
                member.process.kill()
                self._bury(member)

    def _drain(self) -> None:
        self._stop_by = self._stop_by or time.monotonic() + self._policy.drain_seconds

    def _replace_ended(self) -> None:
        for member in [each for each in self._pool if not each.process.is_alive()]:
            self._bury(member)
            if self._stop_by is None:
                logger.info("pool process ended", extra={"status": member.process.exitcode})
                member.replace()
            else:
                self._pool.remove(member)

    def _beat(self) -> None:
        for member in self._pool:
            member.listen()
        unwanted = self._reconciler.beat(
            sum(member.is_ready and not member.quick_only for member in self._pool),
            [member.held for member in self._pool if member.held],
        )
        for member in self._pool:
            member.listen()
            if member.is_stuck(unwanted):
                member.process.kill()
            elif self._stop_by is not None:
                member.process.terminate()

    def _bury(self, member: Member) -> None:
        member.process.join()
        member.listen()
        if member.held:
            self._reconciler.hand_back(member.held)


def _on_stop(action: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: action())


class Reconciler:
    """A worker's beat: it renews its leases, and sends lost work again. No worker is the leader.

    No method raises: what one beat cannot do, the next one or another worker does.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy, self._name = policy, secrets.token_hex(8)
        self._jobs = Jobs(Store(connect(policy.redis_url)))
        self._faults_logged = partial(faults_logged, self._jobs.store, "cannot reconcile")

    def announce(self) -> None:
        """Let clients know that a worker is on its way, though it has no process yet."""
        with self._faults_logged():
            self._jobs.renew(self._name, 0, _START_SECONDS, {})

    def beat(self, processes: int, held: Sequence[Held]) -> set[Job]:
        """Returns the jobs whose results are no longer wanted."""
        policy, unwanted = self._policy, set()
        leases = {job: policy.lease_seconds_of(attempt) for job, attempt in held}
        with self._faults_logged():
            unwanted = self._jobs.renew(self._name, processes, policy.lease_seconds, leases)
            self._reconcile()
            enforce_limits(self._jobs.store, policy.time_limit_seconds, policy.retention_seconds)
            if policy.heartbeat_file and processes:
                policy.heartbeat_file.touch()
        return unwanted

    def hand_back(self, held: Held) -> None:
        """The job's process has ended, so there is no need to wait out its lease."""
        with self._faults_logged():
            if self._jobs.give_up(*held, 0, "its worker died or stopped answering"):
                logger.warning("job lost its process", extra=about(held.job, attempt=held.attempt))

    def leave(self) -> None:
        with suppress(StoreError, ClearingError):
            self._jobs.leave(self._name)

    def _reconcile(self) -> None:
        policy = self._policy
        failed, sent = self._jobs.reconcile(
            policy.patience_seconds, policy.max_attempts, policy.beat_seconds / 2
        )
        for clearing_id in failed:
            logger.error("clearing failed", extra={"clearing": clearing_id})
        for job in sent:
            logger.info("job sent by the reconciler", extra=about(job))
