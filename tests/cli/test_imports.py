"""What is imported when, and what happens if a module of the user's has one of our names."""

import io
import json
import os
import subprocess
import sys

import pytest

from stargs.cli import display
from tests.markets import market, task
from tests.service.rig import until
from tests.support import ROOT, run_stargs

VARIABLES = {**os.environ, "PYTHONPATH": str(ROOT)}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(market([task("a", 2), task("b", 1)])))
    return tmp_path


def run_script(script, folder, **variables):
    command = [sys.executable, "-c", script]
    options = {"cwd": folder, "env": VARIABLES | variables}
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_help_imports_nothing_heavy(folder):
    heavy = {"numpy", "pydantic", "celery", "broker", "workers"}
    script = f"import sys, stargs.cli.app as a; a.build_app(); print({heavy} & set(sys.modules))"
    assert run_script(script, folder).stdout == "set()\n"


@pytest.mark.long
def test_a_users_own_broker_matters_only_on_workers(folder):
    for name in ("broker", "workers"):
        (folder / f"{name}.py").write_text("raise SystemExit('imported')")
    script = """
import stargs
market = stargs.read_market("m.json")
settlement = stargs.clear(market)
print(settlement.revenue, stargs.verify(market, settlement, prices=True))
stargs.clear(market, workers=1)
"""
    result = run_script(script, folder)
    assert result.stdout == "1 []\n"
    assert f'{folder}/broker.py hides the package "broker"' in result.stderr


@pytest.mark.parametrize(("name", "flags"), [("clearing", []), ("workers", ["--workers", 1])])
def test_the_command_names_the_module_that_hides_ours(folder, name, flags):
    (folder / f"{name}.py").touch()
    result = run_stargs("clear", "m.json", *flags, cwd=folder, env=VARIABLES)
    assert result.returncode == 1
    assert result.stderr.startswith(f'error: {folder}/{name}.py hides the package "{name}"')


@pytest.mark.long
def test_a_model_compiles_once_into_the_cache_and_again_if_that_is_damaged(folder):
    """With a model of one kernel, since the real ones take a while."""
    (folder / "toy").mkdir()
    (folder / "toy/model.py").write_text("""
from types import SimpleNamespace
from clearing.engine.kernel import kernel
@kernel
def warm_up():
    return 1
MODEL = SimpleNamespace(warm_up=warm_up, warm_up_ahead=None)
""")
    script = """
import clearing.engine.loading
clearing.engine.__path__.append(".")
clearing.engine.loading._load("toy")
"""
    variables = {"STARGS_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    first, second = (run_script(script, folder, **variables) for _ in range(2))
    assert first.stderr.count("Compiling the engine") == 1
    assert (second.returncode, second.stderr) == (0, "")
    assert [path.name for path in (folder / "toy").iterdir()] == ["model.py"]

    damages = (lambda _: b"", lambda data: data[:40], lambda data: data[:-900] + bytes(900))
    for ending, damage in zip(("nb?", "nbi", "nbc"), damages, strict=True):
        for path in (folder / "cache").rglob(f"*.{ending}"):
            path.write_bytes(damage(path.read_bytes()))
        mended = run_script(script, folder, **variables)
        assert (mended.returncode, mended.stderr.count("Compiling the engine")) == (0, 1)
    assert run_script(script, folder, **variables).stderr == ""


def test_a_quick_clearing_waits_for_no_other_command_and_no_bar(folder):
    spared = {"rich", "redis", "stargs.cli.commands.results", "stargs.cli.commands.rounds"}
    script = f"""
import atexit, sys, stargs.cli
atexit.register(lambda: print({spared} & set(sys.modules)))
sys.argv = ["stargs", "clear", "m.json"]
stargs.cli.main()
"""
    lines = run_script(script, folder).stdout.splitlines()
    assert (lines[0], lines[-1]) == ("Winners    1 of 2 tasks", "set()")


def test_a_terminal_gets_a_bar_once_the_work_takes_a_while(monkeypatch):
    terminal = io.StringIO()
    monkeypatch.setattr(terminal, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    for after_seconds, is_shown in ((60, False), (0, True)):
        monkeypatch.setattr(display, "_BAR_AFTER_SECONDS", after_seconds)
        with display.PhaseBar() as progress:
            progress("read", 0, 0)
            until(lambda is_shown=is_shown: not is_shown or "read" in terminal.getvalue())
            progress("price", 1, 4)
        assert ("25%" in terminal.getvalue()) == is_shown


@pytest.mark.long
def test_bounds_checks_reach_the_parts_of_a_kernel_and_have_a_cache_of_their_own(folder):
    (folder / "toy").mkdir()
    (folder / "toy/peek.py").write_text("""
from clearing.engine.kernel import kernel, step
@step
def part(numbers):
    return numbers[2]
@kernel
def peek(numbers):
    return part(numbers)
""")
    script = """
import numpy, clearing.engine
clearing.engine.__path__.append(".")
from clearing.engine.toy.peek import peek
print(peek(numpy.arange(3)[:2]))
"""
    cache = {"STARGS_CACHE_DIR": str(folder / "cache")}
    assert run_script(script, folder, **cache, NUMBA_BOUNDSCHECK="0").stdout == "2\n"
    assert "IndexError" in run_script(script, folder, **cache, NUMBA_BOUNDSCHECK="1").stderr
