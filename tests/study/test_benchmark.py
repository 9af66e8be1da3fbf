"""The clearing benchmark runs, and notices what is wrong. Nothing here depends on a speed."""

import psutil
import pytest

import stargs
from benchmarks.clearing import bench, release
from benchmarks.clearing.__main__ import main
from benchmarks.clearing.markets import Markets
from benchmarks.clearing.plot import draw
from benchmarks.clearing.processes import OverTime, run_python
from benchmarks.clearing.projection import finish_seconds
from benchmarks.clearing.results import Trial, read_results

pytestmark = pytest.mark.long


@pytest.fixture
def market_file(tmp_path):
    stargs.write(stargs.generate(tasks=60), tmp_path / "market.json")
    return tmp_path / "market.json"


def test_a_market_is_timed_and_audited_without_the_history(
    market_file, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(release, "RELEASE", "0" * 40)
    monkeypatch.setattr(bench, "WARM_SECONDS", 0)
    results = tmp_path / "results.json"
    assert main([str(market_file), f"--cache={tmp_path}", f"--results={results}"]) == 0
    printed = capsys.readouterr().out
    assert "is not in this copy's git history" in printed
    assert "The audit accepts it" in printed
    (result,) = read_results(results)
    value = stargs.clear(stargs.read_market(market_file)).bid_value
    assert (result.tasks, result.bid_value) == (60, float(value))
    assert result.phases.keys() == {"compile", "select", "price", "settle"}

    on_threads = result.model_copy(update={"trial": Trial(market="day-60", way="on two threads")})
    larger = on_threads.model_copy(update={"tasks": 600})
    for name, drawn in (("point.png", [on_threads]), ("line.png", [on_threads, larger])):
        draw(drawn, tmp_path / name)
    assert (tmp_path / "point.png").read_bytes() != (tmp_path / "line.png").read_bytes()


def test_a_wrong_settlement_is_a_fault(market_file, tmp_path):
    markets = Markets(tmp_path, {"m": market_file})
    checker = bench.Bench(markets, None, tmp_path, tmp_path / "results.json", 600, 1, 1)
    settlement = stargs.clear(stargs.read_market(market_file))
    stargs.write(settlement, checker.settlement)
    checker.check("m", "best-fit", is_release=True)
    checker.check("m", "best-fit")
    assert checker.faults == []
    stargs.write(settlement.model_copy(update={"winners": ()}), checker.settlement)
    checker.check("m", "best-fit")
    checker.check("m", "not yet audited")
    differs, fails_audit = checker.faults
    assert differs == "m, best-fit: the settlements differ"
    assert fails_audit.startswith("m: ")


def test_shorter_slots_keep_every_instant(tmp_path):
    market = stargs.generate(tasks=5, slots=200, antennas=1, rate_shares=(0.4, 0.7))
    stargs.write(market, tmp_path / "market.json")
    markets = Markets(tmp_path, {"m": tmp_path / "market.json"})
    finer = stargs.read_market(markets.path(markets.cut_finer("m", 6, tmp_path)))

    def seconds(market):
        runs = [run for link in market.links for run in link.windows + link.profile]
        runs += [(task.arrival, task.deadline) for task in market.tasks] + [(0, market.slots - 1)]
        return [(run[0] * market.slot_seconds, (run[1] + 1) * market.slot_seconds) for run in runs]

    assert (finer.slot_seconds, seconds(finer)) == (10, seconds(market))


def test_a_process_past_the_time_limit_is_ended(tmp_path):
    before = psutil.Process().children()
    with pytest.raises(OverTime, match=r"over 0\.01 s"):
        run_python(tmp_path, "-c", "import time; time.sleep(600)", limit_seconds=0.01)
    assert set(psutil.Process().children()) <= set(before)


def test_the_projection_gives_each_chunk_to_the_first_free_worker():
    assert [finish_seconds([3, 1, 1, 2], workers) for workers in (1, 2, 256)] == [7, 4, 3]
