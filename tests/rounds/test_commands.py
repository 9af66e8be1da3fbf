"""The commands, the manual's examples, and the demonstration."""

import csv
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

import stargs
from tests.rounds.house import TOKEN, market_for
from tests.support import ROOT, STARGS, call_stargs

pytestmark = pytest.mark.long


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture
def shell(house, tmp_path, monkeypatch):
    """Runs lines of commands, with NAME=$(command) and $NAME, and gives what they printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STARGS_URL", house.url)
    monkeypatch.setenv("STARGS_API_TOKEN", TOKEN)

    def run(lines, token="", status=0):
        monkeypatch.setenv("STARGS_TOKEN", token)
        printed = ""
        for line in lines.replace("\\\n", " ").splitlines():
            kept = re.fullmatch(r"(\w+)=\$\((.*)\)", line)
            program, *arguments = shlex.split(os.path.expandvars(kept[2] if kept else line))
            result = call_stargs(*arguments)
            assert (program, result.returncode) == ("stargs", status), (line, result.stderr)
            printed += result.stdout + result.stderr
            if kept:
                monkeypatch.setenv(kept[1], result.stdout.strip())
        return printed

    return run


def test_the_manuals_examples_lead_from_files_to_bills(shell):
    shutil.copytree(ROOT / "examples", "examples")
    Path("bids.csv").write_text(blocks("bidding.md", "csv")[0])
    opening, closing = blocks("rounds.md", "sh")
    bidding, collecting = blocks("bidding.md", "sh")
    shell(opening)
    token = os.environ["TOKEN"]
    assert "Bids stored: 4" in (printed := shell(bidding, token))
    assert "They cost at most 1214.00" in printed
    (program,) = blocks("bidding.md", "python")
    exec(program, {})
    assert "Winners: 4" in shell(closing)
    printed = shell(collecting, token)
    assert "To pay: 870.00" in printed  # 15 GB and 6 minutes, at the reserves
    assert "Every bid was cleared as its receipt promised. Bids: 4. Receipts: 6" in printed
    plan = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert Path("plan.ics").read_text().count("BEGIN:VEVENT") == len(plan) > 0


def test_receipts_are_checked_without_the_service_and_a_missing_one_fails(house, shell):
    bidder = house.bidder()
    round_ = house.open(bidder)
    Path("bids.csv").write_bytes(bidder.sheet(round_, a={}, b={}))
    Path("keys").write_bytes(house.ask("GET", "/v1/keys").content)
    send = f"stargs bids send {round_.id} bids.csv --receipts"
    assert "is not a file of receipts" in shell(f"{send} bids.csv", bidder.token, status=2)
    assert "cannot be written" in shell(f"{send} nowhere/file", bidder.token, status=2)
    assert bidder.names(round_) == []
    shell(f"{send} one\nstargs bids withdraw {round_.id} b --receipts two", bidder.token)
    house.settle(round_)
    shell(f"stargs bids result {round_.id} -o result.json", bidder.token)
    check = f"stargs bids check {round_.id} --statement result.json --keys keys --receipts one"
    shell(f"{check} --receipts two")
    assert 'bid "b" was dropped' in shell(check, "no-token-is-needed", status=1)


def test_the_operator_keeps_accounts_and_calls_a_round_off(house, shell):
    shell("OLD=$(stargs bidders add 'A & B' one)\nNEW=$(stargs bidders token 'A & B')")
    assert "does not accept this token" in shell("stargs rounds list", os.environ["OLD"], status=2)
    assert "only the operator" in shell("stargs bidders list", os.environ["NEW"], status=2)
    shell("stargs bidders change 'A & B' two three\nstargs bidders revoke 'A & B'")
    shell("stargs bidders stations 'A & B' north south")
    assert re.search(r"A & B +revoked +two, three +north, south", shell("stargs bidders list"))
    assert "either" in shell("stargs bidders stations 'A & B'", status=2)
    assert "any station" in shell("stargs bidders stations 'A & B' --any")
    assert (
        "A & B" not in shell("stargs bidders remove 'A & B'\nstargs bidders list").split("\n", 1)[1]
    )
    round_id = house.open(house.bidder()).id
    shell(f"stargs rounds cancel {round_id}")
    assert re.search(f"{round_id} +cancelled", shell("stargs rounds list"))
    shell(f"stargs rounds delete {round_id}")
    assert "no round has the id" in shell(f"stargs rounds close {round_id}", status=2)


def test_a_round_is_opened_with_delays_and_caps(house, shell):
    Path("offer.json").write_text(json.dumps(market_for(["s"], house.free_day())))
    opening = "stargs rounds open offer.json --closes-at"
    for wrong in ("1h30", "soon", "1.h", "999999d999999d999999d999999d"):
        assert "or a delay such as 90s" in shell(f"{opening} {wrong}", status=2)
    assert "--max-lifetime: must be" in shell(f"{opening} 1h --max-lifetime 0s", status=2)
    shell(f"ROUND=$({opening} 1h30m --max-lifetime '1.5 h' --max-bids 7 --time-limit 20min)")
    opened = house.operator.round(os.environ["ROUND"])
    assert (opened.closes_at - opened.created_at).total_seconds() == pytest.approx(5400, abs=60)
    limits = opened.max_lifetime_seconds, opened.max_bids, opened.time_limit_seconds
    assert limits == (5400, 7, 1200)
    assert "only a failed round" in shell("stargs rounds retry $ROUND", status=2)


def test_the_demonstration_leaves_a_service_that_has_its_port_alone(house, shell):
    assert "cannot listen" in shell(f"stargs rounds demo --port {house.rig.port}", status=2)


def test_the_demonstration_has_a_round_and_two_bidders_and_leaves_nothing(monkeypatch):
    monkeypatch.setenv("STARGS_WORKERS", "1")
    command, printed = [*STARGS, "rounds", "demo", "--port", "0"], ""
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as demo:
        try:
            while "Ctrl-C" not in printed:
                printed += demo.stdout.readline() or pytest.fail(f"it ended after: {printed}")
            url, files = re.search(r"http://\S+", printed)[0], re.findall(r"/\S+\.csv", printed)
            tokens = re.findall(r"stargs_bidder_\S+", printed)
            assert len(tokens) == 2
            for token, file in zip(tokens, files, strict=True):
                with stargs.Client(url, token) as bidder:
                    (round_,) = bidder.rounds()
                    assert len(bidder.upload(round_.id, file).bids) > 10
                    assert round_.price_rule == "customer"
        finally:
            demo.send_signal(signal.SIGINT)
    assert (demo.returncode, Path(files[0]).parent.exists()) == (0, False)
