"""One pool process, driven by hand, on a real server."""

import json
import weakref
from random import Random

import pytest

import stargs
from broker import embedded
from broker.faults import address
from broker.jobs import Jobs
from broker.records import Job, Order, Submission
from broker.store import Store
from clearing.contracts.choices import Choices
from clearing.documents.columnwise import pack_market
from clearing.documents.writing import to_json
from clearing.engine import rivals
from clearing.errors import LimitError
from tests.service.rig import MARKET, Rig, right_settlement, until
from workers import steps, temporary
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


def watch(monkeypatch, name, module=steps):
    """Weak references to all that a step's helper returns."""
    helper, results = getattr(module, name), []

    def watched(*arguments):
        result = helper(*arguments)
        results.append(weakref.ref(result))
        return result

    monkeypatch.setattr(module, name, watched)
    return results


def test_a_small_market_is_parsed_once_and_needs_no_further_message(cluster, monkeypatch):
    markets = watch(monkeypatch, "parse_market")
    assert cluster[0].settlement(start(*cluster)) == right_settlement()
    assert len(markets) == 1


@pytest.mark.parametrize("search", ["replay", "bisection"])
@pytest.mark.parametrize("preset", ["day-900", "antennas-900"])
def test_processes_take_turns_at_a_chunk_and_read_only_the_book(
    cluster, monkeypatch, preset, search
):
    """The API has checked the market, so no worker parses it."""
    (store, _), market = cluster, stargs.generate(preset=preset, tasks=60, stations=1)
    monkeypatch.setattr(steps, "_LONGEST_SLICE_SECONDS", 0)
    monkeypatch.delattr(steps, "parse_market")
    order = Order.for_market(Choices(search=search), market)
    clearing = store.submit(Submission(to_json(market), order, pack_market(market)))
    url = f"unix://{address(store.redis)}"
    runners, rng = [Runner(Policy(url, 1), lambda _: None) for _ in range(3)], Random(1)
    for runner in runners:
        runner.is_stopping = True  # so that it takes no job that follows on
    runners[0].run(Job(clearing.id, "select"))
    with monkeypatch.context() as pricing:
        pricing.delattr(Jobs, "packed_market")
        pricing.delattr(Store, "market")
        turns = 0
        while (now := store.clearing(clearing.id)).priced_ms is None:
            rng.choice(runners).run(Job(clearing.id, "price", rng.randrange(now.chunks)))
            assert now.state == "pricing" and (turns := turns + 1) < 9999
    runners[1].run(Job(clearing.id, "settle"))
    assert turns > now.chunks
    assert store.settlement(clearing.id) == to_json(stargs.clear(market))


def test_a_pricer_is_built_once_and_dropped_when_its_clearing_ends(cluster, monkeypatch):
    (store, runner), pricers = cluster, watch(monkeypatch, "RivalPricer", rivals)
    monkeypatch.setattr(rivals.SelectedByTurn, "count_chunks", lambda *_: 5)
    Jobs(store).renew("others", 3, 60, {})  # so that every chunk is out at once
    clearing_id = start(store, runner)
    for chunk in range(3):
        runner.run(Job(clearing_id, "price", chunk))
    (pricer,) = pricers
    assert store.clearing(clearing_id).winners_priced > 0 and pricer() is not None
    store.cancel(clearing_id)
    runner.forget_ended()
    assert pricer() is None


def test_a_temporary_worker_prepares_once_for_all_of_its_processes(cluster, monkeypatch):
    store, url = cluster[0], f"unix://{address(cluster[0].redis)}"
    monkeypatch.setattr(temporary, "start_method", lambda: "fork")
    selecting = Runner(Policy(url, 1), lambda _: None)
    selecting.is_stopping = True  # so that it takes no job that follows on
    clearing_id = start(store, selecting)
    shared = temporary._prepare(url)
    assert temporary._prepare(url) is shared
    monkeypatch.delattr(Jobs, "book")
    monkeypatch.delattr(rivals, "RivalPricer")
    Runner(Policy(url, 1), lambda _: None, shared).run(Job(clearing_id, "price"))
    assert store.settlement(clearing_id) == right_settlement()


def test_a_market_that_the_engine_refuses_fails_at_once(cluster, monkeypatch):
    def refuse(*_):
        raise LimitError("too many windows")

    monkeypatch.setattr(steps.pipeline, "select", refuse)
    clearing = cluster[0].clearing(start(*cluster))
    assert (clearing.state, clearing.error) == ("failed", "too many windows")
