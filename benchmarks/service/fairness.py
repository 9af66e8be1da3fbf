"""A small market behind a huge one, and how soon a cancel frees the workers."""

import statistics
import time
from contextlib import suppress

import psutil

from benchmarks.served import Service, served
from benchmarks.service.client import Case, Client

_WATCH_SECONDS = 15
_IDLE_SECONDS = 0.5
_IDLE_CORES = 0.1


def measure_fairness(small: Case, huge_market: bytes, fleets: bytes, program: str | None) -> None:
    """By bisection, the huge market keeps every process busy for as long as anyone watches."""
    with served(2, program) as service:
        client = Client(service.http)
        client.seconds_to_clear(small)
        print("A small market behind a huge one; every settlement had the right bytes")
        for way, market, choices in (
            ("the customer rule", fleets, {"price_rule": "customer"}),
            ("replay", huge_market, {"search": "replay"}),
            ("bisection", huge_market, {"search": "bisection"}),
        ):
            huge = Case(market, choices, settlement=b"")
            location, times = client.post(huge), []
            deadline = time.monotonic() + _WATCH_SECONDS
            while (
                time.monotonic() < deadline and not client.ask("GET", location).json()["ended_at"]
            ):
                times.append(client.seconds_to_clear(small))
                time.sleep(0.1)
            service.http.post(f"{location}/cancel")
            _seconds_until_idle(service)
            median, longest = statistics.median(times or [0]), max(times, default=0)
            print(f"  by {way}: {len(times)} took a median {median:.2f} s, at most {longest:.2f} s")
        for state in ("selecting", "pricing"):
            location = client.post(huge)
            client.await_state(location, state)
            time.sleep(1 if state == "pricing" else 0)  # so that every process has begun
            client.ask("POST", f"{location}/cancel")
            print(f"  cancelled while {state}: idle after {_seconds_until_idle(service):.2f} s")


def _seconds_until_idle(service: Service) -> float:
    """Until the start of the first half second in which the pool hardly ran."""
    started, looks = time.monotonic(), []
    while True:
        now, used = time.monotonic(), _processor_seconds(service)
        earlier = [look for look in looks if now - look[0] >= _IDLE_SECONDS]
        if earlier and abs(used - earlier[-1][1]) < _IDLE_CORES * _IDLE_SECONDS:
            return earlier[-1][0] - started
        looks.append((now, used))
        time.sleep(0.05)


def _processor_seconds(service: Service) -> float:
    total = 0.0
    for process in service.processes("pool process"):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:2])
    return total
