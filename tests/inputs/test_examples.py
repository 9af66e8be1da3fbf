"""The example files, `stargs init`, and the commands of the pages about input."""

import os
import re
import shlex
from collections import Counter

import openpyxl
import pytest

import stargs
from tests.inputs.samples import EXAMPLES
from tests.support import ROOT, call_stargs, run_stargs

MARKET = (
    *("market", "--tasks", "requests.csv", "--stations", "stations.csv", "--orbits", "orbits.tle"),
    *("--start", "2026-04-28", "--hours", 24, "--reserve", 50),
)
ON_ANTENNAS = ("--tasks", "commanding.csv", "--reserve-per-minute", 20, "--radios", "radios.csv")


def test_the_market_on_antennas_is_what_the_spreadsheets_give_in_any_time_zone():
    environment = os.environ | {"TZ": "JST-9", "PYTHONPATH": str(ROOT)}
    result = run_stargs(*MARKET, *ON_ANTENNAS, cwd=EXAMPLES, env=environment)
    assert result.stdout == (EXAMPLES / "antennas.json").read_text()
    assert result.stderr == (
        'warning: "JACANA-1" never passes over a station in the horizon, so 7 tasks will lose\n'
    )


def test_the_pooled_market_is_the_same_without_antennas_or_billing():
    ignored = [f"--column={title}=ignore" for title in ("antennas", "customer", "currency")]
    result = call_stargs(*MARKET, *ignored, cwd=EXAMPLES)
    assert result.stdout == (EXAMPLES / "market.json").read_text()


@pytest.mark.parametrize("name", ["market.json", "antennas.json"])
def test_the_example_markets_have_every_kind_of_loser(name):
    settlement = stargs.clear(stargs.read_market(EXAMPLES / name), jobs=1)
    assert len({loser.reason for loser in settlement.losers}) == 4
    assert sum(winner.priced_by is not None for winner in settlement.winners) > 50


def test_the_example_sells_commanding_contacts_and_its_customers_compete():
    market = stargs.read_market(EXAMPLES / "antennas.json")
    tasks, winners = {task.id: task for task in market.tasks}, stargs.clear(market, jobs=1).winners
    assert sum(tasks[winner.task].minutes is not None for winner in winners) > 3
    outbidders = Counter(
        tasks[winner.task].customer
        for winner in winners
        if winner.priced_by and tasks[winner.priced_by].customer != tasks[winner.task].customer
    )
    assert len(outbidders) == 4
    assert min(outbidders.values()) >= 5


def test_init_writes_every_example_and_replaces_nothing(tmp_path):
    folder = tmp_path / "examples"
    assert "Wrote antennas.json, auction.xlsx" in call_stargs("init", cwd=tmp_path).stdout
    for example in EXAMPLES.glob("*.[ctj]*"):
        assert (folder / example.name).read_bytes() == example.read_bytes()
    (folder / "stations.csv").write_text("mine")
    (folder / "radios.csv").unlink()
    assert "Wrote radios.csv to" in call_stargs("init", folder).stdout
    assert (folder / "stations.csv").read_text() == "mine"
    assert call_stargs("init", folder / "stations.csv").returncode == 2


@pytest.mark.long
def test_the_commands_that_init_prints_lead_from_an_edited_workbook_to_bills(tmp_path):
    printed = call_stargs("init", "my files", cwd=tmp_path).stdout
    path = tmp_path / "my files/auction.xlsx"
    book = openpyxl.load_workbook(path)
    book["Tasks"]["F2"] = 999.5
    book.save(path)
    for command in re.findall(r"^  stargs (.*)", printed, re.MULTILINE):
        result = call_stargs(*shlex.split(command), cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    expected = (EXAMPLES / "antennas.json").read_text().replace('"bid":44.4,', '"bid":999.5,', 1)
    assert (tmp_path / "market.json").read_text() == expected
    assert (tmp_path / "result.xlsx").exists()
