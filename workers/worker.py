"""A worker: a pool of processes that run jobs, and a parent that answers for them.

The parent does no heavy work, so it renews their leases on time however busy they are.
"""

import gc
import logging
import signal
import sys
import time
from collections.abc import Callable

from workers.policy import Policy
from workers.pool import Member, await_change, start_pool
from workers.reconciler import Reconciler

logger = logging.getLogger("stargs")


def run_worker(policy: Policy, prepare: Callable[[], object]) -> None:
    """Work until SIGTERM or Ctrl-C, and then finish the jobs in hand.

    `prepare` loads the engine. It runs here first, so that the engine is compiled only once, and
    then in each process, where it has nothing left to do if the process was forked.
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
    def __init__(
        self, policy: Policy, reconciler: Reconciler, prepare: Callable[[], object]
    ) -> None:
        self._policy, self._reconciler = policy, reconciler
        self._stop_by: float | None = None
        _on_stop(self._drain)
        self._pool = start_pool(policy, prepare)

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
