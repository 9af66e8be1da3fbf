"""Prometheus metrics. Counts live in Redis and change in the write that they count.

So they survive restarts, and every API process reports the same figures for the whole cluster.
"""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from broker.admission import measure_server
from broker.records import BUCKETS_MS, PHASES
from broker.store import Store

_COUNTERS = {
    "winners_priced": "Winners whose price was stored.",
    "chunk_retries": "Chunks sent again after a lost message or an ended lease.",
    "coordinator_retries": "Selections and settlings sent again, for the same reasons.",
}
_REQUESTS = "requests"


def request_count_name(method: str, route: str, status: int) -> str:
    """For `Store.add_counts`."""
    return f"{_REQUESTS} {method} {route} {status}"


def observations(counts: dict[str, int], name: str) -> tuple[list[tuple[str, float]], float]:
    """A histogram's buckets and its sum in seconds, from what `observe` in lua/keys.lua counts."""
    bounds = [*(str(bound / 1000) for bound in BUCKETS_MS), "+Inf"]
    totals = accumulate(counts.get(f"{name}:{bound}", 0) for bound in (*BUCKETS_MS, "more"))
    return list(zip(bounds, totals, strict=True)), counts.get(f"{name}:sum_ms", 0) / 1000


def exposition(store: Store) -> bytes:
    return generate_latest(_StoreCollector(store))


class _StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        counts = self._store.counts()
        yield from _counters(counts)
        yield from _histograms(counts)
        yield from _gauges(self._store)


def _counters(counts: dict[str, int]) -> Iterator[Metric]:
    ended = CounterMetricFamily("stargs_clearings", "Clearings that ended.", labels=["outcome"])
    for outcome in ("settled", "failed", "cancelled"):
        ended.add_metric([outcome], counts.get(f"outcome:{outcome}", 0))
    yield ended
    for name, meaning in _COUNTERS.items():
        yield CounterMetricFamily(f"stargs_{name}", meaning, counts.get(name, 0))
    requests = CounterMetricFamily(
        "stargs_http_requests", "Requests that were answered.", labels=["method", "route", "status"]
    )
    for name, count in sorted(counts.items()):
        if name.startswith(f"{_REQUESTS} "):
            requests.add_metric(name.split()[1:], count)
    yield requests


def _histograms(counts: dict[str, int]) -> Iterator[Metric]:
    yield HistogramMetricFamily(
        "stargs_clearing_duration_seconds",
        "Time from the start of a market's upload to storing its settlement.",
        *observations(counts, "clearing"),
    )
    phases = HistogramMetricFamily(
        "stargs_phase_duration_seconds",
        "Time in each phase of settled clearings.",
        labels=["phase"],
    )
    for phase in ("accept", *PHASES):
        phases.add_metric([phase], *observations(counts, phase))
    yield phases


def _gauges(store: Store) -> Iterator[Metric]:
    load, server = store.load(), measure_server(store.redis)
    gauges: list[tuple[str, str, float | None]] = [
        ("workers", "Live worker processes.", load.processes),
        ("queue_depth", "Jobs that no worker has begun.", load.waiting_jobs),
        ("pending_clearings", "Clearings that have not ended.", load.pending_clearings),
        ("oldest_pending_seconds", "Age of the oldest of them.", load.oldest_pending_ms / 1000),
        ("redis_used_bytes", "Memory that Redis uses.", server.used_bytes),
        ("redis_limit_bytes", "Its maxmemory; 0 if it has none.", server.most_bytes),
        ("redis_log_bytes", "Size of its log on disk.", server.log_bytes),
    ]
    if server.disk:
        gauges.append(("disk_free_bytes", "Free space on that disk.", server.disk.free_bytes))
        gauges.append(("disk_total_bytes", "Size of that disk.", server.disk.total_bytes))
    for name, meaning, value in gauges:
        if value is not None:
            yield GaugeMetricFamily(f"stargs_{name}", meaning, value)
