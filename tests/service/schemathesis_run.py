"""Schemathesis, on a rig's own API."""

import re
import subprocess
import sys


def check_routes(rig, folder, path_pattern, config):
    """Every phase. How far the stateful one gets differs from run to run, despite the seed."""
    (folder / "schemathesis.toml").write_text(config)
    command = [sys.executable, "-m", "schemathesis.cli", "run"]
    command += [f"http://127.0.0.1:{rig.port}/openapi.json", "--max-examples", "10", "--seed", "1"]
    command += ["--include-path-regex", path_pattern]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stdout + run.stderr
    paths = rig.http.get("/openapi.json").json()["paths"]
    routes = sum(len(methods) for path, methods in paths.items() if re.match(path_pattern, path))
    assert f"Tested: {routes}" in run.stdout, run.stdout
    return run.stdout
