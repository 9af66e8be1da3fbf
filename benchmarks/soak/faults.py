"""The faults of a soak. The seed fixes each one, and after how many clearings it comes."""

import random
import signal
import time
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import psutil

from benchmarks.served import PARTS, Service

_FAILOVER = "failover"
_KINDS = [
    *(("kill", part) for part in (*PARTS, "everything")),
    *(("freeze", part) for part in PARTS),
]
# Some freezes are over before the service notices, and some are not.
_FROZEN_SECONDS = (1, 7)


class Fault(NamedTuple):
    after_clearings: int
    action: str
    part: str
    seconds: float


def plan_faults(rng: random.Random, clearings: int, count: int, has_replica: bool) -> list[Fault]:
    """Every kind comes once before any comes again. With a replica, a failover leads each round."""
    kinds: list[tuple[str, str]] = []
    while len(kinds) < count:
        kinds += [(_FAILOVER, "redis")] * has_replica + rng.sample(_KINDS, len(_KINDS))
    moments = sorted(rng.randrange(max(clearings, 1)) for _ in range(count))
    return [
        Fault(moment, *kind, rng.uniform(*_FROZEN_SECONDS))
        for moment, kind in zip(moments, kinds, strict=False)
    ]


class FaultInjector:
    def __init__(self, service: Service, faults: list[Fault]) -> None:
        self._service, self._faults = service, faults[::-1]
        self._frozen: list[tuple[float, psutil.Process]] = []
        self.done: Counter[str] = Counter()

    def go_on(self, ended_clearings: int) -> None:
        """Call this often. Faults may overlap, but each waits until its victim is there."""
        self._thaw(time.monotonic())
        self._service.start_missing()
        is_due = self._faults and self._faults[-1].after_clearings <= ended_clearings
        if is_due and self._strike(self._faults[-1]):
            fault = self._faults.pop()
            self.done[f"{fault.action} {fault.part}"] += 1

    def end(self) -> None:
        self._thaw(float("inf"))
        self._service.start_missing()

    def _strike(self, fault: Fault) -> bool:
        if fault.action == _FAILOVER and self._service.servers:
            self.end()
            self._service.servers.fail_over()
            return True
        victims = self._service.processes(fault.part)
        if fault.part == "pool process" and victims:
            victims = [victims[fault.after_clearings % len(victims)]]
        for victim in victims:
            with suppress(psutil.NoSuchProcess):
                victim.send_signal(signal.SIGKILL if fault.action == "kill" else signal.SIGSTOP)
                if fault.action == "freeze":
                    self._frozen.append((time.monotonic() + fault.seconds, victim))
        return bool(victims)

    def _thaw(self, now: float) -> None:
        for entry in [entry for entry in self._frozen if entry[0] <= now]:
            self._frozen.remove(entry)
            with suppress(psutil.NoSuchProcess):
                entry[1].resume()
