"""The two main commands, run as a user runs them."""

import json
import os
import resource
import subprocess

import pytest

import stargs
from clearing.documents.writing import to_json
from tests.markets import market, task
from tests.support import STARGS, call_stargs, run_stargs

STATION = "[bold]g\x1b[2J"
DOCUMENT = market(
    [task("a", 60), task("b", 100), task("c", 1)],
    stations=[{"id": STATION, "bandwidth_mbps": 100}],
    links=[{"satellite": "s", "station": STATION, "windows": [[0, 0]]}],
    reserve_price=50,
)


@pytest.fixture
def market_file(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(DOCUMENT))
    return tmp_path / "m.json"


def test_the_summary_is_for_people_and_shows_ids_as_text(market_file):
    summary = call_stargs("clear", market_file).stdout
    for part in ("1 of 3 tasks", "1 outbid", "1 below reserve", "Revenue    60", "100.0%", "price"):
        assert part in summary
    assert r"[bold]g\x1b[2J" in summary


def test_a_dash_prints_the_settlement_alone(market_file):
    printed = call_stargs("clear", market_file, "-o", "-", "--price-rule", "published").stdout
    expected = stargs.clear(stargs.read_market(market_file), price_rule="published")
    assert printed.encode() == to_json(expected)


def test_verify_exits_0_then_1_then_2(market_file, tmp_path):
    output = tmp_path / "s.json"
    stargs.write(stargs.clear(stargs.read_market(market_file)), output)
    honest = call_stargs("verify", market_file, output, "--sample", 5)
    assert honest.returncode == 0
    assert "critical prices and best-fit" in honest.stdout and "every price" in honest.stdout
    output.write_text(output.read_text().replace('"revenue":"60"', '"revenue":"61"'))
    tampered = call_stargs("verify", market_file, output)
    assert (tampered.returncode, "add up to 60" in tampered.stderr) == (1, True)
    swapped = call_stargs("verify", output, market_file)
    assert (swapped.returncode, "the market comes first" in swapped.stderr) == (2, True)


def test_bad_input_exits_2_and_leaves_the_output_alone(market_file, tmp_path):
    market_file.write_text(json.dumps(market([task("a", -1)])))
    (tmp_path / "s.json").write_text("old")
    result = call_stargs("clear", "m.json", "-o", "s.json", cwd=tmp_path)
    assert result.stderr == "error: m.json: tasks[0].bid: must not be negative, but is -1\n"
    assert (result.returncode, (tmp_path / "s.json").read_text()) == (2, "old")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.json"], "missing.json: cannot be read"),
        (["m.json", "-o", "m.json"], "is also an input"),
        (["m.json", "-o", "nowhere/s.json"], "folder does not exist"),
        (["missing.json", "-o", "result.xlsx"], "does not write .xlsx files"),
        (["m.json", "--jobs", "1", "--workers", "1"], "only one"),
        (["m.json", "--search", "fast"], "replay"),
    ],
)
def test_a_bad_argument_exits_2(market_file, arguments, message):
    result = call_stargs("clear", *arguments, cwd=market_file.parent)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr


@pytest.mark.long
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_is_cut_short_is_a_failure(market_file, tmp_path, unbuffered):
    stargs.clear(stargs.read_market(market_file))  # the engine's cache is a file too
    with (tmp_path / "s.json").open("wb") as output:
        run = subprocess.run(
            [*STARGS, "clear", market_file, "-o", "-"],
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
            stdout=output,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert (run.returncode, run.stderr) == (1, "error: [Errno 27] File too large\n")


def test_the_summary_needs_neither_unicode_nor_standard_error(market_file):
    stations = [{"id": "Tromsø", "bandwidth_mbps": 100}]
    market_file.write_text(json.dumps({**DOCUMENT, "stations": stations, "links": []}))
    variables = {**os.environ, "PYTHONIOENCODING": "ascii"}
    run = run_stargs("clear", market_file, env=variables, preexec_fn=lambda: os.close(2))
    assert (run.returncode, r"Troms\xf8" in run.stdout) == (0, True)


def test_the_command_says_what_it_wrote(market_file):
    result = call_stargs("clear", "m.json", "-o", "s.json.gz", cwd=market_file.parent)
    assert result.stderr == "Wrote the settlement to s.json.gz\n"


def test_short_help_works_on_every_command():
    assert "--placement" in call_stargs("clear", "-h").stdout
    assert "verify" in call_stargs("-h").stdout


def test_every_public_name_resolves():
    assert all(callable(getattr(stargs, name)) for name in stargs.__all__)


def test_a_log_behind_standard_output_is_added_to_and_not_replaced(market_file):
    log = market_file.with_name("log")
    log.write_bytes(b"earlier\n")
    with log.open("ab") as output:
        subprocess.run([*STARGS, "clear", market_file, "-o", "/dev/stdout"], stdout=output)
    settlement = to_json(stargs.clear(stargs.read_market(market_file)))
    assert log.read_bytes().startswith(b"earlier\n" + settlement)
