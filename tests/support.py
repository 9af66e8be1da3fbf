"""What tests of every package need: the command, system programs and outside data."""

import io
import os
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from stargs.cli.app import dispatch

ROOT = Path(__file__).resolve().parent.parent
STARGS = [sys.executable, "-m", "stargs"]


def run_stargs(*arguments, timeout=180, **options):
    """Run the real command in a process of its own."""
    command = [*STARGS, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def call_stargs(*arguments, cwd="."):
    """Like `run_stargs`, but in this process, which saves a second of imports."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    status = 0
    with chdir(cwd), redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        try:
            dispatch(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code or 0
    printed = (stream.buffer.getvalue().decode() for stream in streams)
    return subprocess.CompletedProcess(arguments, status, *printed)


def system_program(name):
    """The path of a program from Debian. Without it a test skips, except in CI, where it fails."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def outside_data(relative_path):
    """A file of real data that the project may not redistribute; see CONTRIBUTING.md."""
    folder = os.environ.get("STARGS_TEST_DATA")
    if not folder:
        pytest.skip("STARGS_TEST_DATA is not set")
    return Path(folder).resolve() / relative_path


def seeds(few, many):
    """Runs a test with a few `seeds`, and among the long tests again with many."""
    cases = [range(few), pytest.param(range(many), marks=pytest.mark.long)]
    return pytest.mark.parametrize("seeds", cases, ids=lambda seeds: f"{len(seeds)} seeds")
