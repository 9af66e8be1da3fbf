"""`python -m workers.temporary URL PROCESSES`: the pricing-only worker of a temporary cluster.

It starts while the market is still being read, and learns from the clearing which model to load.
"""

import sys
import time
from contextlib import suppress
from functools import cache, partial

from broker.connection import connect
from broker.faults import StoreError
from broker.jobs import Jobs
from broker.records import Clearing
from broker.store import Store
from clearing.engine.loading import load_model
from workers.cache import Cache
from workers.policy import Policy
from workers.pool import start_method
from workers.steps import fetch_workspace
from workers.worker import run_worker

_POLL_SECONDS = 0.01


@cache
def _prepare(url: str) -> Cache:
    """Processes that are forked after this share one book and one pricer, as threads would."""
    shared = Cache()
    with connect(url) as redis:
        store = Store(redis)
        load_model(_await_clearing(store).placement)
        if start_method() == "fork":
            clearing = _await_clearing(store, is_selected=True)
            space = fetch_workspace(Jobs(store), clearing)
            space.kept_pricer(clearing.search)
            shared.keep(clearing.id, space)
    return shared


def _await_clearing(store: Store, is_selected: bool = False) -> Clearing:
    while True:
        with suppress(StoreError):  # the server starts at the same time
            for clearing in store.page(1)[0]:
                if clearing.chunks or not is_selected:
                    return clearing
        time.sleep(_POLL_SECONDS)


if __name__ == "__main__":
    _, redis_url, processes = sys.argv
    # No other clearing waits for a turn, so long slices only save trips to the store.
    policy = Policy(redis_url, int(processes), ("price",), has_quick_lane=False, slice_seconds=2)
    run_worker(policy, partial(_prepare, redis_url))
