"""The built wheel holds everything, and takes a new user from `init` to the bills."""

import os
import shlex
import shutil
import subprocess
import sys
import zipfile

import openpyxl
import pytest

import stargs
from tests.support import ROOT, run_stargs

pytestmark = pytest.mark.long

PACKAGES = ["stargs", "workers", "broker", "clearing"]


@pytest.fixture
def site(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in (*PACKAGES, "examples"):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=skipped)
    files = [path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file()]
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert [path for path in files if not (site / path.relative_to(source)).exists()] == []
    return site


def test_the_wheel_leads_from_init_to_bills_without_writing_to_itself(site, tmp_path):
    """Kernels run as plain Python here, which saves compiling them and checks their indexes."""
    installed = set(site.rglob("*"))
    variables = {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_DISABLE_JIT": "1"}

    def run(*arguments):
        result = run_stargs(*arguments, cwd=tmp_path, env=os.environ | variables)
        assert result.returncode == 0, result.stderr
        return result.stdout

    advice = run("init").splitlines()
    build, clear, export, _ = (shlex.split(line)[1:] for line in advice if "  stargs " in line)
    book = openpyxl.load_workbook(tmp_path / "examples/auction.xlsx")
    book["Tasks"].delete_rows(14, 1000)
    book["Tasks"]["H4"] = "A new customer"
    book.save(tmp_path / "examples/auction.xlsx")
    run(*build)
    run(*clear, "--workers", 2)
    run(*export)

    settlement = stargs.read_settlement(tmp_path / "settlement.json")
    assert settlement == stargs.clear(stargs.read_market(tmp_path / "market.json"))
    result = openpyxl.load_workbook(tmp_path / "result.xlsx")
    titles, *rows = result["bills"].values
    totals = {row[0]: row[titles.index("payment")] for row in rows if row[1] == "total"}
    assert totals["A new customer"] > 0
    assert sum(totals.values()) == pytest.approx(float(settlement.revenue))
    assert result["plan"].max_row == len(settlement.contacts) + 1
    assert set(site.rglob("*")) == installed
