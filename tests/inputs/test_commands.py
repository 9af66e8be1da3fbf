"""`stargs passes` and `stargs market` as commands."""

import csv
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing.documents.files import as_text_cell, from_text_cell
from clearing.errors import InputError
from stargs.building import find_passes
from tests.inputs.samples import EXAMPLES, one_task
from tests.support import call_stargs

DAY = ("--start", "2026-04-28", "--hours", 24)
STATIONS = ("--stations", EXAMPLES / "stations.csv")
ORBITS = ("--orbits", EXAMPLES / "orbits.tle")
MARKET = ("market", "--tasks", EXAMPLES / "requests.csv", "--reserve", 50, *STATIONS, *DAY)


@pytest.mark.parametrize("name", ["passes.csv", "passes.json"])
def test_passes_read_back_give_the_same_market(tmp_path, save, name):
    passes, market = tmp_path / name, tmp_path / "market.json"
    printed = call_stargs("passes", *ORBITS, *STATIONS, *DAY)
    assert '"JACANA-1" never passes' in printed.stderr
    assert f"to {passes}" in call_stargs("passes", *ORBITS, *STATIONS, *DAY, "-o", passes).stderr
    assert call_stargs("passes", "--contacts", passes).stdout == printed.stdout
    assert "it never passes in --contacts" in call_stargs(*MARKET, "--contacts", passes).stderr
    unseen = save("unseen", "satellite,station,start,end\nJACANA-1,Andes,2026-04-28,2026-04-28")
    result = call_stargs(*MARKET, "--contacts", passes, "--contacts", unseen, "-o", market)
    assert '"JACANA-1" never passes' in result.stderr
    assert f"Wrote the market to {market}" in result.stderr
    assert market.read_text() == call_stargs(*MARKET, *ORBITS).stdout


def test_a_pass_too_short_to_sell_is_said_to_be_that(build, warned):
    build(
        one_task(),
        contacts="satellite,station,start,end\nLark,North,2026-04-28 01:00:30,2026-04-28 01:01:30",
    )
    assert warned[-1] == '"Lark" has no pass as long as a whole slot, so 1 task will lose'


def test_names_never_act_as_formulas_and_read_back(save):
    names = ["=1+1", "'=2", "@a", "-b", "+c", 'say "hi", then; go', "# 1", "Total", "satellite"]
    rows = "".join('"{}",70,0\n'.format(name.replace('"', '""')) for name in names)
    stations = save("stations", f"id,lat,lon\n{rows}")
    orbit = (EXAMPLES / "orbits.tle").read_text().splitlines()[1:3]
    orbits = save("orbits", "\n".join(["=cmd()", *orbit]))
    text = call_stargs("passes", "--orbits", orbits, "--stations", stations, *DAY).stdout
    assert not any(cell[0] in "=+-@" for row in csv.reader(text.splitlines()) for cell in row)
    pairs = {each[:2] for each in find_passes(contacts=save("passes", text))}
    assert pairs == {("=cmd()", name) for name in names}


@given(st.text("'=+-@ \ta", max_size=5))
def test_the_formula_guard_can_be_undone(text):
    assert from_text_cell(as_text_cell(text)) == text
    assert not as_text_cell(text).lstrip().startswith(tuple("=+-@"))


def test_a_pass_may_end_at_the_last_instant_of_all(save):
    table = "satellite,station,start,end\nGeo,North,2026-04-28,9999-12-31 23:59:59.9999999"
    result = call_stargs("passes", "--contacts", save("passes", table))
    assert result.stdout.rstrip().endswith(",9999-12-31T23:59:59.999Z")


@pytest.mark.parametrize("command", [("passes",), (*MARKET,)])
def test_a_name_of_another_format_is_refused_before_any_file_is_read(tmp_path, command):
    result = call_stargs(*command, "--orbits", "missing.tle", "-o", tmp_path / "out.xlsx")
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "does not write .xlsx" in result.stderr


def test_an_input_is_never_the_output(save):
    hills = save("hills.json", "[]")
    assert (
        "is also an input" in call_stargs(*MARKET, *ORBITS, "--horizon", hills, "-o", hills).stderr
    )


def test_the_start_may_be_a_date(build):
    assert build(start=date(2026, 4, 28)) == build()


def test_a_set_behind_other_text_is_never_passed_over(build):
    lines = (EXAMPLES / "orbits.tle").read_text().splitlines()
    orbits = "\n".join([*lines[:3], *(f"- {line}" for line in lines[3:6])])
    with pytest.raises(InputError, match="line 5: has other text before an element set"):
        build(orbits=orbits, stations=(EXAMPLES / "stations.csv").read_text())


def test_bad_input_exits_2_and_keeps_the_old_output(save):
    output = save("market.json", "old")
    result = call_stargs(*MARKET, "--orbits", EXAMPLES / "stations.csv", "-o", output)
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
        ({"year_first": True, "day_first": True}, "only one of"),
        ({"horizon": "hills.csv"}, "need --orbits"),
        ({"mask": 10}, "need --orbits"),
        ({"encoding": "klingon", "stations": b"id\n\xff"}, "no text encoding"),
    ],
)
def test_bad_flags_are_refused(build, options, message):
    with pytest.raises(InputError, match=message):
        build(**options)
