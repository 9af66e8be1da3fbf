"""A real `stargs serve` on loopback, for the service benchmark and the soak."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx


class Service:
    """On the embedded server, or on `redis_program`. Either syncs its log at every write."""

    def __init__(self, folder: Path, workers: int, redis_program: str | None, **settings: object):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=70, trust_env=False)
        self.log = folder / "log"
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._variables = {
            name: value
            for name, value in os.environ.items()
            if name == "STARGS_CACHE_DIR" or not name.startswith("STARGS_")
        } | {f"STARGS_{name.upper()}": str(value) for name, value in settings.items()}
        serve = [sys.executable, "-m", "stargs", "serve", "--port", port, "--workers", workers]
        self._commands: dict[str, list[object]] = {"serve": [*serve, "--data", folder]}
        if redis_program:
            redis = [redis_program, "--port", 0, "--unixsocket", folder / "redis.sock"]
            redis += ["--dir", folder, "--appendonly", "yes", "--appendfsync", "always"]
            url = f"unix://{folder}/redis.sock"
            self._commands = {"redis": redis, "serve": [*serve, "--redis", url]}

    def start_missing(self) -> None:
        for name, command in self._commands.items():
            if name not in self.processes or self.processes[name].poll() is not None:
                with self.log.open("ab") as log:
                    self.processes[name] = subprocess.Popen(
                        list(map(str, command)), env=self._variables, stdout=log, stderr=log
                    )

    def roles(self) -> dict[str, int]:
        """The process id of each role, as last started."""
        lines = self.log.read_text().splitlines(keepends=True)
        starts = [json.loads(line) for line in lines if "process started" in line and "\n" in line]
        supervised = {start["role"]: start["child"] for start in starts}
        return supervised | {name: process.pid for name, process in self.processes.items()}

    def metric(self, series: str) -> float:
        lines = self.http.get("/metrics").raise_for_status().text.splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{series} "))

    def await_workers(self) -> None:
        deadline = time.monotonic() + 180
        while time.monotonic() < deadline and self.processes["serve"].poll() is None:
            with suppress(httpx.HTTPError):
                if self.metric("stargs_workers"):
                    return
            time.sleep(0.1)
        sys.exit(f"The service did not start:\n{self.log.read_text()[-2000:]}")


@contextmanager
def served(workers: int, redis_program: str | None, **settings: object) -> Iterator[Service]:
    with tempfile.TemporaryDirectory(prefix="served-") as folder:
        service = Service(Path(folder), workers, redis_program, **settings)
        try:
            service.start_missing()
            service.await_workers()
            yield service
        finally:
            service.http.close()
            for process in reversed(service.processes.values()):
                process.terminate()
                process.wait()
