"""The commands that run the service, as an operator starts and stops them."""

import json
import os
import re
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest

import stargs
from broker.faults import NEEDED_ACL
from stargs.service.startup import await_redis
from tests.service.rig import (
    MARKET,
    SETTLED,
    clean_environment,
    free_port,
    is_running,
    right_settlement,
    until,
)
from tests.support import ROOT, run_stargs, system_program

pytestmark = pytest.mark.long

PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def refusal(*arguments, status=2, **variables):
    run = run_stargs(*arguments, env=clean_environment(**variables))
    assert (run.returncode, "Traceback" in run.stderr) == (status, False), run.stderr
    return run.stderr


def children(rig):
    return {entry["role"]: entry["child"] for entry in rig.events("process started")}


def test_serve_restarts_what_dies_or_freezes_and_keeps_what_it_accepted(bare_rig):
    rig, data = bare_rig, bare_rig.folder / 'my "data" #1'
    supervisor = rig.serve(data, REDIS_URL=f"unix://{rig.folder}/another.sock")
    first = rig.post()
    assert rig.settlement(first) == right_settlement()
    assert stat.S_IMODE((data / "redis").stat().st_mode) == 0o700

    started = children(rig)
    frozen = [psutil.Process(started["worker"]), *psutil.Process(started["worker"]).children()]
    for process in frozen:
        process.suspend()
    for role in ("api", "redis"):
        os.kill(started[role], signal.SIGKILL)
    until(lambda: children(rig)["redis"] != started["redis"])
    assert "another stargs serve" in refusal("serve", "--data", data, "--port", 0)
    assert "Address already in use" in refusal("serve", "--data", data, "--port", rig.port)
    until(lambda: not any(is_running(process.pid) for process in frozen))
    second = until(lambda: rig.http.get("/readyz").is_success and rig.post())
    assert rig.settlement(first) == rig.settlement(second) == right_settlement()
    assert rig.metrics()[SETTLED] == 2
    supervisor.kill()
    until(lambda: not any(map(is_running, children(rig).values())))
    assert all("event" in json.loads(line) for line in rig.log().splitlines())


def test_a_token_guards_the_clearings_and_a_full_queue_says_so(bare_rig):
    rig = bare_rig
    rig.settings |= {"STARGS_API_TOKEN": "open sesame\n", "STARGS_MAX_PENDING": 1}
    rig.repair(worker=False)
    for headers in ({}, {"Authorization": "Bearer open"}):
        assert rig.http.get("/v1/clearings", headers=headers).status_code == 401
        assert rig.http.get("/metrics", headers=headers).status_code == 200

    rig.http.headers.update({"Authorization": "Bearer open sesame", "Host": "auction.example"})
    location = rig.post(headers={"Idempotency-Key": "k"})
    full = rig.http.post("/v1/clearings", json=MARKET)
    assert (full.status_code, full.headers["Retry-After"]) == (429, "2")
    assert rig.post(headers={"Idempotency-Key": "k"}) == location
    with pytest.raises(stargs.ClearingError, match="the queue is full, with 1 clearings"):
        stargs.clear(stargs.Market.model_validate(MARKET), redis=rig.url)
    gauges = rig.metrics()
    assert (gauges["stargs_queue_depth"], gauges["stargs_workers"]) == (1, 0)
    assert gauges["stargs_oldest_pending_seconds"] > 0

    def reads():
        return rig.store.redis.info("commandstats")["cmdstat_hgetall"]["calls"]

    with ThreadPoolExecutor(1) as client:
        before, poll = reads(), client.submit(rig.ended, location, seconds=600)
        until(lambda: reads() > before)
        rig.processes["api"].terminate()
        assert poll.result()["state"] == "queued"
    assert rig.processes["api"].wait(30) == 0
    assert "sesame" not in rig.log()


def test_the_procfile_runs_under_honcho_on_a_redis_with_tls_and_the_least_rights(bare_rig):
    rig, port, password = bare_rig, free_port(), "p@ss/w#rd:hunter2"
    certificate, key = rig.self_signed()
    options = f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no --dir {rig.data}"
    options += (
        f" --tls-cert-file {certificate} --tls-key-file {key} --maxmemory-policy volatile-lru"
    )
    options += f" --user default off --user stargs on >{password} {NEEDED_ACL}"
    rig.start("redis", [system_program("redis-server"), *options.split()])

    url = (
        f"rediss://stargs:{quote(password, safe='')}@127.0.0.1:{port}/3?ssl_ca_certs={certificate}"
    )
    honcho = rig.start(
        "honcho",
        [sys.executable, "-m", "honcho", "-d", ROOT, "-e", os.devnull, "start"],
        PATH=PATH,
        PORT=rig.port,
        STARGS_HOST="127.0.0.1",
        REDIS_URL=url,
        STARGS_WORKERS=1,
        STARGS_LOG_LEVEL="DEBUG",
        STARGS_HEARTBEAT_FILE=rig.folder / "heartbeat",
        CELERY_BROKER_URL=f"redis+socket://{rig.folder}/another.sock",
        CELERY_CONFIG_MODULE="another_project",
    )
    try:
        assert rig.settlement(until(rig.post)) == right_settlement()
        until((rig.folder / "heartbeat").exists)
        assert rig.metrics()[SETTLED] == 1
        with pytest.raises(stargs.ClearingError, match="If it is self-signed"):
            await_redis(url.partition("?")[0], 0)
        wrong = refusal("worker", "--redis", url.replace("p%40ss", "x"), status=1)
        assert "refused the user name or password" in wrong
    finally:
        honcho.terminate()  # its children have sessions of their own, so only it can end them
        honcho.wait(60)
    assert "appendonly off" in rig.log()
    assert "refused a command" not in rig.log()
    assert "hunter2" not in rig.log() + wrong


def test_the_procfiles_api_is_meant_for_every_interface():
    """Without a token it refuses before it listens."""
    command = re.findall("web: (.*)", (ROOT / "Procfile").read_text())[0]
    variables = clean_environment(PATH=PATH, PORT=0)
    run = subprocess.run(command, shell=True, env=variables, capture_output=True, text=True)
    assert run.returncode == 2
    assert "0.0.0.0" in run.stderr and "Set STARGS_API_TOKEN" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "variables", "message"),
    [
        (["worker"], {}, "Pass --redis URL"),
        (["worker"], {"STARGS_WORKERS": "many"}, "STARGS_WORKERS: must be a valid integer"),
        (["serve", "--port", 0, "--data", os.devnull], {}, "cannot hold data"),
    ],
)
def test_bad_settings_are_refused(arguments, variables, message):
    assert message in refusal(*arguments, **variables)
