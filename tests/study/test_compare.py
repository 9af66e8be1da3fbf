"""The comparison of methods, in Python and as a command."""

import json
import math
import subprocess
import sys
from decimal import Decimal

import pytest

import stargs
from clearing.contracts.market import Market
from clearing.errors import ClearingError, InputError
from stargs.evaluation import compare
from stargs.study.comparison import PLANNERS
from stargs.study.methods import POOLED_METHODS
from tests.markets import market, random_market, task
from tests.support import call_stargs

# The auction takes the highest bid, a, which leaves no room for the better pair.
KNAPSACK = market(
    [task("a", 100, size_gb=0.6), task("b", 90, size_gb=0.5), task("c", 80, size_gb=0.5)]
)


@pytest.mark.parametrize("seed", range(10))
def test_no_method_beats_the_milp(seed):
    document = random_market(seed, tasks=20, booked=seed % 2 == 0)
    methods = compare(Market.model_validate(document), time_limit=600).methods
    assert tuple(methods) == POOLED_METHODS
    best = max(outcome.bid_value for outcome in methods.values())
    assert best == methods["tsn-milp"].bid_value == methods["tsn-milp"].bound


@pytest.mark.parametrize(
    "emptied", [{"tasks": []}, {"links": []}, {"stations": [], "links": []}, {"reserve_price": 999}]
)
def test_a_market_with_nothing_to_sell(emptied):
    methods = compare(Market.model_validate(KNAPSACK | emptied)).methods
    assert {(outcome.accepted, outcome.bid_value) for outcome in methods.values()} == {(0, 0)}
    assert (methods["tsn-milp"].bound, methods["tsn-milp"].gap) == (0, 0)


def test_methods_and_prices_can_be_left_out():
    methods = compare(Market.model_validate(KNAPSACK), skip=["tsn-milp"], prices=False).methods
    assert "tsn-milp" not in methods
    assert methods["star-gs"].model_dump().keys() == {"accepted", "bid_value", "seconds"}


def test_a_plan_that_fails_the_audit_is_never_reported(monkeypatch):
    edf = PLANNERS["edf"]
    monkeypatch.setitem(PLANNERS, "edf", lambda market: 2 * edf(market))
    with pytest.raises(ClearingError, match="the plan of edf fails the audit"):
        compare(Market.model_validate(KNAPSACK))


@pytest.mark.parametrize(
    "choice", [{"skip": ["milp"]}, {"time_limit": 0}, {"time_limit": math.nan}]
)
def test_bad_choices_are_named(choice):
    with pytest.raises(InputError, match=f"^--{next(iter(choice)).replace('_', '-')}: "):
        compare(Market.model_validate(KNAPSACK), **choice)


def test_the_command_prints_a_table_and_writes_json(tmp_path):
    stargs.write(Market.model_validate(KNAPSACK), tmp_path / "market.json")
    result = call_stargs("compare", "market.json", "-o", "out.json", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[1].split()[:5] == ["star-gs", "1", "60.00", "54.00", "70.59%"]
    methods = json.loads((tmp_path / "out.json").read_text())["methods"]
    assert (methods["star-gs"]["bid_value"], methods["star-gs"]["revenue"]) == ("60", "54")
    assert Decimal(methods["tsn-milp"]["bid_value"]) == Decimal(methods["tsn-milp"]["bound"]) == 85
    assert {"edf", "hbf-na", "sc-bv", "cr-throughput"} < methods.keys()


@pytest.mark.long
def test_without_the_extra_only_the_commands_that_need_it_stop(tmp_path):
    def run(*arguments):
        hide = "import sys; sys.modules.update(highspy=None, matplotlib=None)"
        command = [sys.executable, "-c", f"{hide}; from stargs.cli import main; main()", *arguments]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=180)

    assert run("generate", "-o", "market.json").returncode == 0
    assert run("compare", "market.json", "--skip", "tsn-milp").returncode == 0
    for result in (run("compare", "market.json"), run("study")):
        assert result.returncode == 1
        assert result.stderr.endswith("pip install '.[study]'\n")
