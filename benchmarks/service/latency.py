"""From the POST of a market to the download of its settlement, on a warm and idle service."""

import math
import statistics
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from benchmarks.clearing.release import ROOT
from benchmarks.served import served
from benchmarks.service.client import Case, Client

_WARM_UP_CLEARINGS = 10
_TOTAL = "POST to settlement"


def measure_latency(case: Case, count: int, program: str | None, release: Path | None) -> None:
    """The versions take turns, and get the same three requests."""
    sources = {"this version": ROOT} | ({"the release": release} if release else {})
    times: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in sources}
    with ExitStack() as stack:
        clients = {
            name: Client(stack.enter_context(served(2, program, source)).http)
            for name, source in sources.items()
        }
        for number in range(_WARM_UP_CLEARINGS + count):
            for name, client in clients.items():
                for phase, seconds in _clear(client, case).items():
                    if number >= _WARM_UP_CLEARINGS:
                        times[name][phase].append(1000 * seconds)
    print(f"{count} clearings, one at a time, in ms; every settlement had the right bytes")
    for name, phases in times.items():
        print(f"  {name:<22}{'median':>8}{'p99':>8}")
        for phase, values in phases.items():
            p99 = sorted(values)[math.ceil(0.99 * count) - 1]
            print(f"    {phase:<20}{statistics.median(values):>8.1f}{p99:>8.1f}")
    if release:
        new, old = (statistics.median(phases[_TOTAL]) for phases in times.values())
        print(f"  This version is {old / new:.2f} times as fast as the release")


def _clear(client: Client, case: Case) -> dict[str, float]:
    started = time.perf_counter()
    location = client.post(case)
    posted = time.perf_counter()
    status = client.collect(case, location)
    total = time.perf_counter() - started
    return {_TOTAL: total, "POST": posted - started, **status["phase_seconds"]}
