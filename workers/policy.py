"""How a worker is to work, and the limits that every worker and API process enforces."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from broker.faults import StoreError, explain
from broker.store import Store
from clearing.errors import ClearingError

LEASE_SECONDS = 3.0
MAX_ATTEMPTS = 5
DRAIN_SECONDS = 25.0

_LAST_ATTEMPT_LEASES = 10

logger = logging.getLogger("stargs")
recurring = logging.getLogger("stargs.recurring")


@dataclass(frozen=True)
class Policy:
    redis_url: str = field(repr=False)
    processes: int
    kinds: tuple[str, ...] = ("select", "price", "settle")
    # One more process, which takes only quick clearings, so that no long job can hold them up.
    has_quick_lane: bool = True
    # How long a job prices before it stores what it has, and lets other clearings have a turn.
    slice_seconds: float = 0.4
    lease_seconds: float = LEASE_SECONDS
    max_attempts: int = MAX_ATTEMPTS
    drain_seconds: float = DRAIN_SECONDS
    time_limit_seconds: float | None = None
    retention_seconds: float | None = None
    heartbeat_file: Path | None = None

    @property
    def beat_seconds(self) -> float:
        """How often leases are renewed and checked."""
        return min(self.lease_seconds / 6, 0.5)

    @property
    def patience_seconds(self) -> float:
        """How long a job waits before the reconciler looks whether its message is lost."""
        return 3 * self.beat_seconds

    def lease_seconds_of(self, attempt: int) -> float:
        """A lease that ends too soon costs only some work, but the last would fail its clearing."""
        return self.lease_seconds * (_LAST_ATTEMPT_LEASES if attempt >= self.max_attempts else 1)


def enforce_limits(
    store: Store, time_limit_seconds: float | None, retention_seconds: float | None
) -> None:
    for clearing_id in store.fail_overdue(time_limit_seconds):
        logger.error("clearing failed", extra={"clearing": clearing_id, "cause": "time limit"})
    if retention_seconds and (deleted := store.delete_older(retention_seconds)):
        logger.info("old clearings deleted", extra={"count": deleted})


@contextmanager
def faults_logged(store: Store, event: str) -> Iterator[None]:
    """For work that comes round again in a moment, and so need not be repeated now."""
    try:
        yield
    except StoreError as error:
        recurring.warning(event, extra={"cause": str(explain(store.redis, error))})
    except (ClearingError, OSError) as error:
        recurring.warning(event, extra={"cause": str(error)})
