"""Memory and disk during a soak, and what is left once every clearing is deleted."""

import time
from contextlib import suppress
from typing import NamedTuple

import httpx
import psutil

from benchmarks.served import Service

_MIB = 2**20
_LOOK_SECONDS = 1
_MOST_GROWTH = 1.1
_MOST_LEFT_BYTES = 4 * _MIB
_EMPTYING_SECONDS = 60


class Level(NamedTuple):
    share_done: float
    process_bytes: int  # of the API and the worker with its pool
    store_bytes: float
    log_bytes: float


class Levels:
    def __init__(self, service: Service) -> None:
        self._service, self._looked_at = service, 0.0
        self._levels = [self._measure(0)]

    def look(self, share_done: float) -> None:
        if time.monotonic() > self._looked_at + _LOOK_SECONDS:
            with suppress(httpx.HTTPError, psutil.Error):
                self._levels.append(self._measure(share_done))
            self._looked_at = time.monotonic()

    def describe(self) -> list[str]:
        """The peak of each fifth of the clearings."""
        fifths = [self._between(fifth / 5, (fifth + 1) / 5) for fifth in range(5)]
        return [
            f"{name:<10}"
            + "".join(f"{max(at[n] for at in f) / _MIB:7.0f}" if f else "      -" for f in fifths)
            + " MiB"
            for n, name in enumerate(("Processes", "Store", "Log"), 1)
        ]

    def check_processes(self, calm_from: float) -> list[str]:
        """Only while nothing is killed can a leak show."""
        middle = (calm_from + 1) / 2
        before, after = (
            max((level.process_bytes for level in self._between(*shares)), default=0)
            for shares in ((calm_from, middle), (middle, 1))
        )
        if not (before and after):
            return ["the processes' memory was not measured"]
        if after > _MOST_GROWTH * before:
            return [f"the processes grew from {before >> 20} to {after >> 20} MiB"]
        return []

    def check_emptied(self) -> list[str]:
        """When the log of the operator's own server is compacted is not up to the service."""
        first, deadline = self._levels[0], time.monotonic() + _EMPTYING_SECONDS
        while True:
            last = self._measure(1)
            left = {"memory": last.store_bytes - first.store_bytes}
            left["log"] = 0 if self._service.servers else last.log_bytes
            faults = [
                f"the empty store's {name} still has {size / _MIB:.0f} MiB"
                for name, size in left.items()
                if size > _MOST_LEFT_BYTES
            ]
            if not faults or time.monotonic() > deadline:
                return faults
            time.sleep(0.2)

    def _between(self, first_share: float, last_share: float) -> list[Level]:
        return [level for level in self._levels if first_share <= level.share_done <= last_share]

    def _measure(self, share_done: float) -> Level:
        service = self._service
        processes = service.processes("api") + service.processes("worker")
        process_bytes = sum(process.memory_info().rss for process in processes)
        figures = (service.metric(f"stargs_redis_{name}_bytes") for name in ("used", "log"))
        return Level(share_done, process_bytes, *figures)
