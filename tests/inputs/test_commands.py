"""`stargs passes` and `stargs market`, on the examples."""

import csv
import os
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stargs
from clearing.documents.spreadsheet import as_text_cell, from_text_cell
from clearing.errors import InputError
from stargs.building import find_passes
from tests.support import ROOT, run_stargs

EXAMPLES = ROOT / "examples"
DAY = ("--start", "2026-04-28", "--hours", 24)
STATIONS = ("--stations", EXAMPLES / "stations.csv")
ORBITS = ("--orbits", EXAMPLES / "orbits.tle")
MARKET = ("market", "--tasks", EXAMPLES / "requests.csv", "--reserve", 50, *STATIONS, *DAY)


def test_the_example_market_is_built_from_the_examples_in_any_time_zone():
    result = run_stargs(*MARKET, *ORBITS, env=os.environ | {"TZ": "JST-9"})
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == (EXAMPLES / "market.json").read_text()


def test_the_example_market_has_every_kind_of_loser():
    settlement = stargs.clear(stargs.read_market(EXAMPLES / "market.json"))
    assert len({loser.reason for loser in settlement.losers}) == 4
    assert sum(winner.priced_by is not None for winner in settlement.winners) > 50


def test_passes_read_back_as_contacts_give_the_same_market(tmp_path, save):
    passes, market = tmp_path / "passes.csv", tmp_path / "market.json"
    assert run_stargs("passes", *ORBITS, *STATIONS, *DAY, "-o", passes).stdout == ""
    assert run_stargs("passes", "--contacts", passes).stdout == passes.read_text()
    outages = ("--booked", EXAMPLES / "outages.csv")
    # One satellite never passes, and only a row of its own makes it known.
    unseen = save("unseen", "satellite,station,start,end\nJACANA-1,Andes,2026-04-28,2026-04-28")
    contacts = ("--contacts", passes, "--contacts", unseen)
    assert run_stargs(*MARKET, *contacts, *outages, "-o", market).returncode == 0
    built, example = stargs.read_market(market), stargs.read_market(EXAMPLES / "market.json")
    assert (built.links, built.tasks) == (example.links, example.tasks)
    assert [len(station.booked) for station in built.stations] == [0, 1, 1, 0]


def test_names_never_act_as_formulas_and_read_back(save):
    names = ["=1+1", "'=2", "@a", "-b", "+c", 'say "hi", then; go', "# 1", "Total", "satellite"]
    rows = "".join('"{}",70,0\n'.format(name.replace('"', '""')) for name in names)
    stations = save("stations", f"id,lat,lon\n{rows}")
    orbit = (EXAMPLES / "orbits.tle").read_text().splitlines()[1:3]
    orbits = save("orbits", "\n".join(["=cmd()", *orbit]))
    text = run_stargs("passes", "--orbits", orbits, "--stations", stations, *DAY).stdout
    assert not any(cell[0] in "=+-@" for row in csv.reader(text.splitlines()) for cell in row)
    pairs = {each[:2] for each in find_passes(contacts=save("passes", text))}
    assert pairs == {("=cmd()", name) for name in names}


@given(st.text("'=+-@ \ta", max_size=5))
def test_the_formula_guard_can_be_undone(text):
    assert from_text_cell(as_text_cell(text)) == text
    assert not as_text_cell(text).lstrip().startswith(tuple("=+-@"))


def test_a_pass_may_end_at_the_last_instant_of_all(save):
    table = "satellite,station,start,end\nGeo,North,2026-04-28,9999-12-31 23:59:59.9999999"
    result = run_stargs("passes", "--contacts", save("passes", table))
    assert result.stdout.endswith(",9999-12-31T23:59:59.999Z\n")


def test_rows_are_not_written_under_a_workbooks_name(tmp_path):
    result = run_stargs("passes", *ORBITS, *STATIONS, *DAY, "-o", tmp_path / "passes.xlsx")
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "Use .csv" in result.stderr


def test_the_start_may_be_a_date(build):
    assert build(start=date(2026, 4, 28)) == build()


def test_a_set_behind_other_text_is_never_passed_over(build):
    lines = (EXAMPLES / "orbits.tle").read_text().splitlines()
    orbits = "\n".join([*lines[:3], *(f"- {line}" for line in lines[3:6])])
    with pytest.raises(InputError, match="line 5: has other text before an element set"):
        build(orbits=orbits, stations=(EXAMPLES / "stations.csv").read_text())


def test_bad_input_exits_2_and_keeps_the_old_output(save):
    output = save("market.json", "old")
    result = run_stargs(*MARKET, "--orbits", EXAMPLES / "stations.csv", "-o", output)
    assert (result.returncode, result.stdout, output.read_text()) == (2, "", "old")
    assert result.stderr.startswith("error: ")
    assert "has no element sets" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": "0"}, "--hours: must be from"),
        ({"hours": float("nan")}, "--hours: must be from"),
        ({"hours": 0.01}, "less than one slot"),
        ({"hours": 20_000}, "the limit is 1,000,000"),
        ({"start": "tomorrow"}, "--start: .*is not a date"),
        ({"slot_seconds": 0}, "--slot-seconds"),
        ({"reserve": "-1"}, "--reserve: must not be negative"),
        ({"reserve": "1,5"}, "--reserve: must be a number"),
        ({"mask": 10}, "need --orbits"),
        ({"encoding": "klingon", "stations": b"id\n\xff"}, "no text encoding"),
    ],
)
def test_bad_flags_are_refused(build, options, message):
    with pytest.raises(InputError, match=message):
        build(**options)
