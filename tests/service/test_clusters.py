"""`stargs clear --workers N` and `--redis URL`."""

import json
import os
import signal
import subprocess
import sys

import pytest

import stargs
from broker import embedded
from clearing.documents.writing import to_json
from tests.markets import FULL_MARKETS, market, random_market
from tests.service.rig import MARKET, clean_environment, cleared_here, right_settlement, until
from tests.support import ROOT, STARGS

SCRIPT = """
import stargs
phases = []
market = stargs.read_market("market.json")
settlement = stargs.clear(market, workers=2, progress=lambda phase, *_: phases.append(phase))
stargs.write(settlement, "settlement.json")
print(*dict.fromkeys(phases), sep=", ")
"""


def written(folder, document=MARKET):
    (folder / "market.json").write_text(json.dumps(document))
    return folder / "market.json"


def processes():
    """(id, parent, group) of every process that is not a zombie."""
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,pgid=,stat="], text=True)
    rows = map(str.split, table.splitlines())
    return [tuple(map(int, row[:3])) for row in rows if not row[3].startswith("Z")]


@pytest.mark.long
def test_a_plain_script_clears_on_workers_whatever_surrounds_it(tmp_path):
    scripts, temporary = tmp_path / "scripts", tmp_path / ("long " * 30)
    scripts.mkdir()
    temporary.mkdir()
    (scripts / "run.py").write_text(SCRIPT)
    (tmp_path / "workers.py").write_text("raise SystemExit('not this one')")
    written(tmp_path)
    elsewhere = f"unix://{tmp_path}/another.sock"
    variables = clean_environment(
        TMPDIR=temporary,
        REDIS_URL=elsewhere,
        STARGS_REDIS_URL=elsewhere,
        STARGS_WORKERS="none",
        CELERY_BROKER_URL=f"redis+socket://{tmp_path}/another.sock",
        CELERY_RESULT_BACKEND="nonsense",
        CELERY_LOADER="another_project",
        DJANGO_SETTINGS_MODULE="another_project",
    )
    expected = right_settlement()
    command = [sys.executable, scripts / "run.py"]
    run = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("load engine, compile, select, price, settle\n", "")
    assert (tmp_path / "settlement.json").read_bytes() == expected
    assert not list(temporary.iterdir())


@pytest.mark.long
def test_spawned_workers_clear_on_antennas_as_threads_do(bare_rig):
    """macOS spawns its processes, where Linux forks them."""
    path, settlement = ROOT / "examples/antennas.json", bare_rig.folder / "settlement.json"
    command = [*STARGS, "clear", path, "--workers", 1, "-o", settlement]
    assert bare_rig.start("clear", command, START_METHOD="spawn").wait(120) == 0
    assert settlement.read_bytes() == to_json(stargs.clear(stargs.read_market(path)))


def test_workers_clear_a_market_without_tasks():
    assert stargs.clear(stargs.Market.model_validate(market([])), workers=1).winners == ()


def test_a_worker_that_cannot_start_is_an_error_and_not_a_hang(monkeypatch):
    monkeypatch.setattr("stargs.cluster.processes.python_command", lambda *_: [*STARGS, "nonsense"])
    with pytest.raises(stargs.ClearingError, match=r"(?s)worker ended with status 2.*nonsense"):
        stargs.clear(stargs.Market.model_validate(MARKET), workers=1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long
def test_a_stopped_command_leaves_nothing_behind(bare_rig, number):
    slow = written(bare_rig.folder, random_market(1, tasks=20_000, slots=5000, lifetime=50))
    command = [*STARGS, "clear", slow, "--search", "bisection", "--workers", 2]
    parent = bare_rig.start("clear", command, TMPDIR=bare_rig.data)

    def members(groups):
        return [pid for pid, _, group in processes() if group in groups]

    groups = until(lambda: {g for _, p, g in processes() if p == parent.pid} - {parent.pid})
    until(lambda: len(members(groups)) == 5)  # watchdog, server, worker and two pool processes
    os.killpg(parent.pid, number)
    assert parent.wait(30) != 0
    until(lambda: not members(groups))
    assert not list(bare_rig.data.iterdir())
    assert "Traceback" not in bare_rig.log()


@pytest.mark.parametrize("document", [MARKET, FULL_MARKETS[1]], ids=["pooled", "antennas"])
def test_a_running_cluster_clears_and_keeps_nothing(rig, document):
    kept = [clearing.id for clearing in rig.store.page(1)[0]]
    settlement = stargs.clear(stargs.Market.model_validate(document), redis=rig.url)
    assert to_json(settlement) == cleared_here(document)
    assert [clearing.id for clearing in rig.store.page(1)[0]] == kept


def test_a_stopped_command_withdraws_its_market(rig, tmp_path):
    rig.gate("hold-price")
    client = rig.start("clear", [*STARGS, "clear", written(tmp_path)], STARGS_REDIS_URL=rig.url)
    rig.held("price")
    client.terminate()
    assert client.wait(30) == 128 + signal.SIGTERM
    assert rig.store.load().pending_clearings == 0


def test_a_failed_clearing_gives_its_cause(rig):
    rig.gate("raise-select")
    with pytest.raises(stargs.ClearingError, match="failed: selection was given up after 5"):
        stargs.clear(stargs.Market.model_validate(MARKET), redis=rig.url)


def test_a_missing_server_or_worker_is_named(bare_rig, monkeypatch):
    monkeypatch.setattr("stargs.cluster.remote._START_PATIENCE_SECONDS", 0.2)
    parsed = stargs.Market.model_validate(MARKET)
    with pytest.raises(stargs.ClearingError, match=r"redis\.sock does not answer"):
        stargs.clear(parsed, redis=bare_rig.url)
    bare_rig.start("redis", embedded.server_command(bare_rig.data))
    until(bare_rig.store.load)
    with pytest.raises(stargs.ClearingError, match="no worker is connected"):
        stargs.clear(parsed, redis=bare_rig.url)
    assert bare_rig.store.page(1) == ([], None)
