"""The built wheel holds everything, and works away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import stargs
from clearing.documents.writing import to_json
from tests.support import ROOT, run_stargs

PACKAGES = ["stargs", "workers", "broker", "clearing"]


def test_the_wheel_clears_on_workers_without_writing_to_itself(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = {path.relative_to(source) for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)
    installed = set(site.rglob("*"))
    assert {site / path for path in files} <= installed

    market = ROOT / "examples/market.json"
    environment = {**os.environ, "PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
    result = run_stargs("clear", market, "--workers", 2, "-o", "-", cwd=tmp_path, env=environment)
    assert result.stdout.encode() == to_json(stargs.clear(stargs.read_market(market))), (
        result.stderr
    )
    assert set(site.rglob("*")) == installed
