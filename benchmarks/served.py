"""A real `stargs serve` on loopback, for the benchmarks of the service and for the soak."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from benchmarks.clearing.release import ROOT
from benchmarks.service.servers import Servers, free_port

PARTS = ("pool process", "worker", "api", "redis")

_START_SECONDS = 600  # the engine may have to be compiled


class Service:
    """`source` is the folder of the version to run. Without `servers` it runs the embedded one."""

    def __init__(
        self, folder: Path, workers: int, servers: Servers | None, source: Path, **settings: object
    ) -> None:
        port = free_port()
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=70, trust_env=False)
        self.folder, self.servers, self._log = folder, servers, folder / "log"
        self._variables = {
            name: value
            for name, value in os.environ.items()
            if name == "STARGS_CACHE_DIR" or not name.startswith("STARGS_")
        } | {f"STARGS_{name.upper()}": str(value) for name, value in settings.items()}
        self._variables["PYTHONPATH"] = str(source)
        place = ["--redis", servers.url] if servers else ["--data", folder]
        flags = ["--port", port, "--workers", workers, *place]
        self._command = [sys.executable, "-P", "-m", "stargs", "serve", *map(str, flags)]
        self._start()

    def start_missing(self) -> None:
        """Do the part of an init system."""
        if self.servers:
            self.servers.start_missing()
        if self.supervisor.poll() is not None:
            self._start()

    def stop(self) -> None:
        self.http.close()
        with suppress(psutil.NoSuchProcess):
            self.supervisor.terminate()
        self.supervisor.wait()

    def processes(self, part: str) -> list[psutil.Process]:
        """Those now running of one of PARTS, or of "everything". A worker comes with its pool."""
        with suppress(psutil.Error):  # any of them may end meanwhile
            if part == "everything":
                return [self.supervisor, *self.supervisor.children(True), *self.processes("redis")]
            if part == "pool process":
                return self.processes("worker")[1:]
            if part == "redis" and self.servers:
                return [self.servers.primary]
            started = {event["role"]: event["child"] for event in self.events("process started")}
            for child in self.supervisor.children():
                if child.pid == started.get(part):
                    return [child, *child.children()]
        return []

    def events(self, event: str) -> list[dict[str, object]]:
        lines = self._log.read_text().splitlines(keepends=True)
        return [json.loads(line) for line in lines if f'"{event}"' in line and line.endswith("\n")]

    def metric(self, series: str) -> float:
        lines = self.http.get("/metrics").raise_for_status().text.splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{series} "))

    def await_workers(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline and self.supervisor.poll() is None:
            with suppress(httpx.HTTPError):
                if self.metric("stargs_workers"):
                    return
            time.sleep(0.1)
        sys.exit(f"The service did not start:\n{self._log.read_text()[-2000:]}")

    def _start(self) -> None:
        with self._log.open("ab") as log:
            options = {"env": self._variables, "stdout": log, "stderr": log}
            self.supervisor = psutil.Popen(self._command, stdin=subprocess.DEVNULL, **options)


@contextmanager
def served(
    workers: int,
    redis_program: str | None,
    source: Path = ROOT,
    has_replica: bool = False,
    **settings: object,
) -> Iterator[Service]:
    """On the embedded server, or on `redis_program`. Either syncs its log at every write."""
    with ExitStack() as stack:
        folder = Path(
            stack.enter_context(
                tempfile.TemporaryDirectory(prefix="served-", ignore_cleanup_errors=True)
            )
        )
        servers = None
        if redis_program:
            servers = stack.enter_context(Servers(folder / "redis", redis_program, has_replica))
        service = Service(folder, workers, servers, source, **settings)
        stack.callback(service.stop)
        service.await_workers()
        yield service
