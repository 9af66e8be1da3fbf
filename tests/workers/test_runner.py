"""One pool process, driven by hand, on a real server."""

import json
import weakref

import pytest

from broker.embedded import server as embedded
from broker.jobs import Jobs
from broker.records import Job, Order, Submission
from clearing.errors import LimitError
from tests.service.rig import MARKET, Rig, right_settlement, until
from workers import steps
from workers.policy import Policy
from workers.runner import Runner

ORDER = Order(search="replay", price_rule="critical", placement="best-fit", tasks=120)


@pytest.fixture(scope="module")
def cluster():
    with Rig() as rig:
        rig.start("redis", embedded.server_command(rig.data))
        until(rig.store.load)
        yield rig.store, Runner(Policy(rig.url, 1, lease_seconds=60), report=lambda _: None)


def start(store, runner):
    clearing = store.submit(Submission(json.dumps(MARKET).encode(), ORDER))
    runner.run(Job(clearing.id, "select"))
    return clearing.id


def watch(monkeypatch, name):
    """Weak references to all that a step's helper returns."""
    helper, results = getattr(steps, name), []

    def watched(*arguments):
        result = helper(*arguments)
        results.append(weakref.ref(result))
        return result

    monkeypatch.setattr(steps, name, watched)
    return results


def test_a_small_market_is_parsed_once_and_needs_no_further_message(cluster, monkeypatch):
    markets = watch(monkeypatch, "parse_market")
    assert cluster[0].settlement(start(*cluster)) == right_settlement()
    assert len(markets) == 1


def test_a_pricer_is_built_once_and_dropped_when_its_clearing_ends(cluster, monkeypatch):
    (store, runner), pricers = cluster, watch(monkeypatch, "Pricer")
    monkeypatch.setattr(steps, "count_chunks", lambda *_: 5)
    Jobs(store).renew("others", 3, 60, {})  # so that every chunk is out at once
    clearing_id = start(store, runner)
    for chunk in range(3):
        runner.run(Job(clearing_id, "price", chunk))
    (pricer,) = pricers
    assert store.clearing(clearing_id).winners_priced > 0 and pricer() is not None
    store.cancel(clearing_id)
    runner.forget_ended()
    assert pricer() is None


def test_a_market_that_the_engine_refuses_fails_at_once(cluster, monkeypatch):
    def refuse(*_):
        raise LimitError("too many windows")

    monkeypatch.setattr(steps.pipeline, "select", refuse)
    clearing = cluster[0].clearing(start(*cluster))
    assert (clearing.state, clearing.error) == ("failed", "too many windows")
