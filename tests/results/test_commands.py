import json
import os
import pty
import subprocess

import pytest

import stargs
from clearing.audit import _TASKS_WORTH_A_FORK
from stargs.report import render_report
from stargs.results import explain
from tests.antennas import markets as antennas
from tests.markets import market, task
from tests.results.cases import cleared, every_outcome, hostile
from tests.support import STARGS, call_stargs


def saved(folder, values):
    paths = folder / "market.json", folder / "settlement.json"
    for document, path in zip(cleared(values), paths, strict=True):
        stargs.write(document, path)
    return paths


@pytest.fixture
def files(tmp_path):
    return saved(tmp_path, every_outcome())


def test_explain_prints_what_python_returns(files):
    result = call_stargs("explain", *files, "alpha", "--for-bidder")
    assert result.stdout == explain(*cleared(every_outcome()), "alpha", for_bidder=True) + "\n"


def test_report_writes_report_html_by_default(files, tmp_path):
    result = call_stargs("report", *files, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (0, "")
    assert (tmp_path / "report.html").read_text("utf-8") == render_report(*cleared(every_outcome()))


@pytest.mark.long
@pytest.mark.parametrize(("command", "name"), [("report", "r.html"), ("export", "p.csv")])
def test_a_large_settlement_is_audited_meanwhile_and_written_only_if_sound(command, name, tmp_path):
    values = market([task(f"t{n}", n + 1) for n in range(_TASKS_WORTH_A_FORK)])
    paths, output = saved(tmp_path, values), tmp_path / name
    assert call_stargs(command, *paths, "-o", output).returncode == 0
    assert f"t{_TASKS_WORTH_A_FORK - 1}" in output.read_text()
    output.unlink()
    sound = json.loads(paths[1].read_text())
    # The first can be drawn, and the second makes the drawing fail.
    for change in ({"unit_price": "1"}, {"task": "unknown"}):
        paths[1].write_text(json.dumps(sound | {"winners": [sound["winners"][0] | change]}))
        result = call_stargs(command, *paths, "-o", output)
        assert (result.returncode, output.exists()) == (2, False)
        assert result.stderr.startswith("error: the settlement fails the audit")


def test_the_parts_of_a_large_audit_that_run_in_forks_report_their_faults(tmp_path):
    tasks = [antennas.task(f"t{n}", "s", 0, 9, 1, n + 1) for n in range(_TASKS_WORTH_A_FORK)]
    paths = saved(tmp_path, antennas.market(tasks, [antennas.link("s", [0, 9])], slots=10))
    assert call_stargs("verify", *paths).returncode == 0
    sound = json.loads(paths[1].read_text())
    for change, fault in (
        ({"market_digest": "sha256:0"}, "the settlement of another market"),
        ({"contacts": [row | {"antenna": 2} for row in sound["contacts"]]}, "has no antenna 2"),
    ):
        paths[1].write_text(json.dumps(sound | change))
        for command, status in (("verify",), 1), (("explain", "t0"), 2):
            result = call_stargs(command[0], *paths, *command[1:])
            assert (result.returncode, fault in result.stderr) == (status, True)


def test_payments_are_json_when_the_name_says_so(files, tmp_path):
    call_stargs("contacts", *files, "--payments", "-o", tmp_path / "bills.json")
    bills = json.loads((tmp_path / "bills.json").read_text())
    assert {b["task"]: b["payment"] for b in bills} == {
        "alpha": "90",
        "charlie": "25",
        "delta": "100",
    }


def test_export_says_what_it_wrote_and_what_a_dish_could_not_fly(files, tmp_path):
    result = call_stargs("export", *files, "-o", "result.xlsx", cwd=tmp_path)
    assert result.stderr.splitlines()[0] == "Wrote the plan, outcomes and bills to result.xlsx"
    assert "warning: A single dish could not fly 2 of the 3 contacts" in result.stderr


@pytest.mark.parametrize(("command", "name"), [("report", "r.pdf"), ("export", "plan.html")])
def test_a_name_of_another_format_is_refused_before_the_work(command, name, tmp_path):
    result = call_stargs(command, "missing.json", "missing.json", "-o", name, cwd=tmp_path)
    assert (result.returncode, "this command does not write" in result.stderr) == (2, True)


def test_contacts_on_a_terminal_cannot_steer_it(tmp_path):
    reader, terminal = pty.openpty()
    command = [*STARGS, "contacts", *saved(tmp_path, hostile())]
    result = subprocess.run(command, stdout=terminal, stderr=subprocess.PIPE, timeout=180)
    shown = os.read(reader, 2**16)
    os.close(reader)
    os.close(terminal)
    assert b"\\x1b[2J" in shown
    assert b"\x1b" not in shown
    assert b'no "start"' in result.stderr


def test_reserve_names_the_best_and_writes_the_curve(files, tmp_path):
    result = call_stargs("reserve", files[0], files[0], "-o", tmp_path / "curve.csv")
    assert result.stdout.splitlines()[:3] == [
        "Best reserve  70 per GB",
        "Revenue       490 (+14.0%)",
        "As run        430, with each market's own reserve",
    ]
    assert (tmp_path / "curve.csv").read_text().splitlines() == [
        "reserve_price,revenue,winners",
        "0,180,8",
        "40,400,8",
        "55,455,6",
        "60,420,4",
        "70,490,4",
        "100,300,2",
    ]


@pytest.mark.parametrize("where", ["--jobs", "--workers"])
def test_reserve_lists_only_the_prices_asked_for(files, where):
    result = call_stargs("reserve", files[0], where, 1, "--at", "50", "--format", "json")
    assert json.loads(result.stdout) == [{"reserve_price": "50", "revenue": "215", "winners": 3}]


@pytest.mark.parametrize("command", ["report", "contacts", "export"])
def test_a_refusal_exits_2_and_keeps_the_old_output(command, files, tmp_path):
    stargs.write(cleared(every_outcome(slots=11))[0], files[0])
    (tmp_path / "old").write_text("kept")
    result = call_stargs(command, *files, "-o", tmp_path / "old")
    assert (result.returncode, (tmp_path / "old").read_text()) == (2, "kept")
    assert result.stderr.startswith("error: the settlement fails the audit")


@pytest.mark.parametrize("command", ["report", "contacts", "export", "reserve"])
def test_an_input_is_never_overwritten(command, files):
    result = call_stargs(command, *files, "-o", files[1])
    assert (result.returncode, "is also an input" in result.stderr) == (2, True)
