"""`python -m workers URL PROCESSES`: the pricing-only worker of a temporary local cluster.

It starts while the market is still being read, and learns from the clearing which model to load.
"""

import sys
import time
from contextlib import suppress
from functools import partial

from broker.connection import connect
from broker.faults import StoreError
from broker.records import Clearing
from broker.store import Store
from clearing.engine.loading import load_model
from workers.policy import Policy
from workers.worker import run_worker


def _await_clearing(url: str) -> Clearing:
    with connect(url) as redis:
        store = Store(redis)
        while True:
            with suppress(StoreError):  # the server starts at the same time
                if clearings := store.page(1)[0]:
                    return clearings[0]
            time.sleep(0.01)


if __name__ == "__main__":
    _, redis_url, processes = sys.argv
    policy = Policy(redis_url, int(processes), kinds=("price",), has_quick_lane=False)
    run_worker(policy, partial(load_model, _await_clearing(redis_url).placement))
