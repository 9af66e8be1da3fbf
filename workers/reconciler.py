"""A worker's beat: it renews its leases, and sends lost work again. No worker is the leader."""

import logging
import secrets
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from broker.connection import connect
from broker.faults import StoreError
from broker.jobs import Jobs
from broker.records import Job
from broker.store import Store
from clearing.errors import ClearingError
from workers.policy import Policy
from workers.pool import Held
from workers.runner import about
from workers.upkeep import enforce_limits, faults_logged

logger = logging.getLogger("stargs")

_START_SECONDS = 120  # enough to compile every model


class Reconciler:
    """No method raises: what one beat cannot do, the next one or another worker does."""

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
