"""The OpenAPI document tells the truth."""

import json
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.long


def test_the_example_clears(rig):
    operation = rig.http.get("/openapi.json").json()["paths"]["/v1/clearings"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    (winner,) = json.loads(rig.settlement(rig.post(example)))["winners"]
    assert (winner["task"], winner["unit_price"]) == ("flood", "60")


def test_schemathesis_finds_nothing(rig, tmp_path):
    command = [sys.executable, "-m", "schemathesis.cli"]
    command += ["--config-file", ROOT / "tests/service/schemathesis.toml", "run"]
    command += [f"http://127.0.0.1:{rig.port}/openapi.json", "--max-examples", "5", "--seed", "1"]
    command += ["--include-path-regex", "^/(v1/clearings|healthz|readyz|metrics)"]
    command += ["--phases", "examples,fuzzing"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 15" in run.stdout
