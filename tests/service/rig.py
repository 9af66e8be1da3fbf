"""A real service for tests: Redis, the API and workers, each a process that a test may kill."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

import stargs
from benchmarks.service.servers import free_port
from broker import embedded
from broker.connection import connect
from broker.faults import StoreError
from broker.store import Store
from clearing.documents.writing import to_json
from clearing.engine.loading import load_every_model
from tests.markets import random_market
from tests.support import ROOT, STARGS, system_program

MARKET = random_market(7, tasks=120, slots=60, stations=4, satellites=5)
LEASE_SECONDS = 1
SETTLED = 'stargs_clearings_total{outcome="settled"}'


def cleared_here(market, **choices):
    return to_json(stargs.clear(stargs.Market.model_validate(market), jobs=1, **choices))


@cache
def right_settlement():
    return cleared_here(MARKET)


def until(condition, seconds=60):
    """Wait for a condition to give something true, and return that."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(StoreError, httpx.TransportError):
            if found := condition():
                return found
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def clean_environment(**variables):
    """Without the settings of any service that the developer runs."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if name == "STARGS_CACHE_DIR" or not name.startswith(("STARGS_", "REDIS_URL", "PORT"))
    }
    return kept | {name: str(value) for name, value in variables.items()}


class Rig:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="rig-", dir="/tmp"))
        self.gates, self.data = self.folder / "gates", self.folder / "data"
        self.gates.mkdir()
        self.data.mkdir()
        self.url, self.port = embedded.server_url(self.data), free_port()
        self.store = Store(connect(self.url))
        self.http = httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}", timeout=90, trust_env=False
        )
        self.settings = {"STARGS_LEASE_SECONDS": LEASE_SECONDS, "GATES": self.gates}
        self.settings["TMPDIR"] = self.folder
        self.settings["PYTHONPATH"] = f"{ROOT}{os.pathsep}{ROOT}/tests/service/hooks"
        self.processes = {}

    def __enter__(self):
        load_every_model()  # compiles the engine, if need be, before any clock runs
        return self

    def __exit__(self, *exception):
        print(self.log()[-8000:])
        self.kill(*self.processes)
        self.http.close()
        self.store.redis.close()
        # A killed service's watchdog may be removing its own folder in here at this moment.
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self, name, command, **variables):
        assert name not in self.processes
        with (self.folder / "log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                list(map(str, command)),
                cwd=ROOT,
                env=clean_environment(**self.settings | variables),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self.processes[name]

    def start_worker(self, name="worker", processes=2, url=None, prefix=(), **variables):
        command = [*prefix, sys.executable, "-m", "tests.service.gated_worker", "worker"]
        flags = ["--redis", url or self.url, "--workers", processes]
        return self.start(name, command + flags, **variables)

    def start_api(self, url=None):
        return self.start("api", [*STARGS, "api", "--redis", url or self.url, "--port", self.port])

    def repair(self, worker=True):
        """Start whichever of Redis, the API and the worker is missing."""
        if "redis" not in self.processes:
            self.start("redis", embedded.server_command(self.data, self.data))
            until(self.store.load)
        if "api" not in self.processes:
            self.start_api()
        if worker and "worker" not in self.processes:
            self.await_ready(self.start_worker())
        until(lambda: self.http.get("/readyz").is_success)
        return self

    def serve(self, data, **variables):
        """`stargs serve` on its embedded server, in place of the three."""
        command = [*STARGS, "serve", "--data", data, "--workers", 1]
        supervisor = self.start("serve", command, PORT=self.port, **variables)
        until(lambda: self.http.get("/readyz").is_success)
        return supervisor

    def self_signed(self):
        """A certificate for 127.0.0.1, and its key."""
        key, certificate = self.folder / "key.pem", self.folder / "certificate.pem"
        request = "req -x509 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        request += f" -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout {key} -out {certificate}"
        subprocess.run(
            [system_program("openssl"), *request.split()], check=True, capture_output=True
        )
        return certificate, key

    def await_ready(self, worker):
        until(lambda: any(e["pid"] == worker.pid for e in self.events("worker ready")))

    def signal(self, name, number):
        with suppress(ProcessLookupError):
            os.killpg(self.processes[name].pid, number)

    def kill(self, *names):
        for name in names:
            self.signal(name, signal.SIGKILL)
        for name in names:
            self.processes.pop(name).wait()

    def log(self):
        return (self.folder / "log").read_text() if (self.folder / "log").exists() else ""

    def events(self, event):
        lines = (line for line in self.log().splitlines(True) if line.endswith("}\n"))
        return [entry for entry in map(json.loads, lines) if entry.get("event") == event]

    def gate(self, name):
        (self.gates / name).touch()

    def held(self, step, count=1):
        """The processes that are held in a step, once there are enough."""

        def found():
            pids = [int(path.name.split("-")[2]) for path in self.gates.glob(f"held-{step}-*")]
            return len(pids) >= count and pids

        return until(found)

    def open_gates(self):
        for path in self.gates.iterdir():
            path.unlink()

    def post(self, market=MARKET, **options):
        response = self.http.post("/v1/clearings", json=market, **options)
        assert response.status_code == 202, response.text
        return response.headers["Location"]

    def ended(self, location, seconds=60):
        return self.http.get(location, params={"wait": seconds}).json()

    def settlement(self, location):
        status = self.ended(location)
        assert status["state"] == "settled", status
        return self.http.get(f"{location}/settlement").content

    def metrics(self):
        def series(sample):
            labels = ",".join(f'{name}="{value}"' for name, value in sample.labels.items())
            return sample.name + (f"{{{labels}}}" if labels else "")

        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return {series(sample): sample.value for family in families for sample in family.samples}
