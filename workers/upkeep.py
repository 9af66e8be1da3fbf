"""What happens to clearings as time passes. Every worker and every API process sees to it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from broker.faults import StoreError, explain
from broker.store import Store
from clearing.errors import ClearingError

logger = logging.getLogger("stargs")
recurring = logging.getLogger("stargs.recurring")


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
