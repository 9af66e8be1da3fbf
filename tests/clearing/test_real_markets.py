"""Markets from real orbits, against answers from two independent implementations."""

import gzip
import json
from decimal import Decimal

import pytest

import stargs
from clearing.documents.writing import to_json
from tests.support import outside_data, run_stargs


def load(name):
    data = outside_data(f"markets/{name}").read_bytes()
    return json.loads(gzip.decompress(data) if name.endswith(".gz") else data)


@pytest.mark.parametrize("price_rule", ["critical", "published"])
@pytest.mark.parametrize("search", ["replay", "bisection"])
def test_small_cases(search, price_rule):
    for case in load("small-cases.json"):
        market = stargs.Market.model_validate(case["market"])
        settlement = stargs.clear(market, search=search, price_rule=price_rule)
        assert {w.task: (w.station, w.unit_price) for w in settlement.winners} == {
            task: (row["station"], Decimal(row[price_rule]))
            for task, row in case["winners"].items()
        }


@pytest.mark.parametrize("name", ["planet-aws-900.json", "planet-spire-aws-10k.json.gz"])
@pytest.mark.long
def test_two_workers_give_every_station_and_price(name, tmp_path):
    path, output = outside_data(f"markets/{name}"), tmp_path / "s.json"
    assert run_stargs("clear", path, "--workers", 2, "-o", output).returncode == 0
    expected, settlement = (
        load(name.replace(".json", ".expected.json")),
        stargs.read_settlement(output),
    )
    assert {w.task: w.station for w in settlement.winners} == expected["stations"]
    prices = {task: Decimal(price) for task, price in expected["critical"].items()}
    assert {w.task: w.unit_price for w in settlement.winners} == prices
    assert output.read_bytes() == to_json(stargs.clear(stargs.read_market(path)))


def test_both_searches_agree_and_are_proved():
    market = stargs.read_market(outside_data("markets/planet-aws-900.json"))
    settlement = stargs.clear(market)
    assert to_json(stargs.clear(market, search="bisection")) == to_json(settlement)
    assert stargs.verify(market, settlement, prices=True) == []


@pytest.mark.parametrize(
    ("name", "least_value"),
    [("dishes-900", 372_000), ("dishes-10k", 3_030_000), ("dishes-dsn-week", 9_250)],
)
def test_real_antennas_get_a_valid_plan_of_high_value(name, least_value):
    market = stargs.read_market(outside_data(f"markets/{name}.json.gz"))
    settlement = stargs.clear(market)
    assert stargs.verify(market, settlement, sample=5, seed=0) == []
    assert settlement.bid_value >= least_value


def test_least_contended_reaches_95_percent_of_the_best_known_value():
    market = stargs.read_market(outside_data("markets/planet-aws-900.json"))
    assert stargs.clear(market, placement="least-contended").bid_value >= Decimal("0.95") * 401_340
