"""Prometheus metrics for rounds. They need no script, so they work when the disk is full."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from broker.metrics import observations
from broker.rounds.records import ROUNDS_PREFIX
from broker.store import Store

# Each counter's meaning, its label, and that label's values.
_COUNTERS = {
    "bids": ("Changes to bids that were stored.", "change", ("placed", "replaced", "withdrawn")),
    "rounds": ("Rounds that ended.", "outcome", ("settled", "failed", "cancelled")),
    "events": (
        "Events after the close that were stored.",
        "kind",
        ("outage", "outage_end", "passes", "failed", "cancel", "booking"),
    ),
    "changed_tasks": (
        "Tasks that events changed.",
        "change",
        ("rescued", "dropped", "cancelled", "booked"),
    ),
}


def round_exposition(store: Store) -> bytes:
    return generate_latest(_RoundCollector(store))


class _RoundCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        counts = self._store.counts()
        for name, (meaning, label, values) in _COUNTERS.items():
            counter = CounterMetricFamily(f"stargs_{name}", meaning, labels=[label])
            for value in values:
                counter.add_metric([value], counts.get(f"{name}:{value}", 0))
            yield counter
        credits = CounterMetricFamily(
            "stargs_credits", "Money credited for dropped and cancelled tasks.", labels=["currency"]
        )
        redis: Any = self._store.redis
        for currency, amount in sorted(redis.hgetall(f"{ROUNDS_PREFIX}credits").items()):
            credits.add_metric([currency.decode()], float(amount))
        yield credits
        yield HistogramMetricFamily(
            "stargs_round_result_seconds",
            "Time from a round's close until its bidders can read their results.",
            *observations(counts, "round_result"),
        )
        ages = list(self._seconds_since_close())
        is_open = sum(age < 0 for age in ages)
        yield GaugeMetricFamily("stargs_open_rounds", "Rounds that take bids.", is_open)
        yield GaugeMetricFamily(
            "stargs_oldest_closed_round_seconds",
            "Longest that a closed round has been waiting for its result.",
            max([0, *ages]),
        )

    def _seconds_since_close(self) -> Iterator[float]:
        """Of each round that has not ended; negative while it is open."""
        redis: Any = self._store.redis
        seconds, microseconds = redis.time()
        for round_id in redis.zrange(f"{ROUNDS_PREFIX}agenda", 0, -1):
            record = f"{ROUNDS_PREFIX}{round_id.decode()}:record"
            closes, closed, ended = redis.hmget(record, "closes_ms", "closed_ms", "ended_ms")
            if closes and not ended:
                yield seconds + microseconds / 10**6 - int(closed or closes) / 1000
