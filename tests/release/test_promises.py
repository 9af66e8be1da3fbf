"""The two promises. Each folder beside this file was written by the release that it is named for.

If one of these fails, mend the product. Never write the folder again.
"""

import json
from functools import cache
from pathlib import Path

import pytest

import stargs
from clearing.contracts.market import market_digest
from clearing.documents.writing import to_json
from tests.release import surface
from tests.support import call_stargs

RELEASES = [path.parent for path in Path(__file__).parent.glob("*/surface.txt")]
SETTLEMENTS = [path for release in RELEASES for path in sorted(release.glob("settlement.*.json"))]
DEFAULT_PLACEMENTS = {"stargs.settlement/1": "best-fit", "stargs.settlement/2": "antennas"}


def named(paths):
    return {"argvalues": paths, "ids": [path.name for path in paths]}


@cache
def public_now(part):
    return set(part())


def marked(part):
    """The routes need the whole service imported."""
    marks = [pytest.mark.long] * (part is surface.routes_and_metrics)
    return pytest.param(part, id=part.__name__, marks=marks)


@pytest.mark.parametrize("part", list(map(marked, surface.PARTS)))
@pytest.mark.parametrize("release", **named(RELEASES))
def test_what_was_public_still_is(release, part):
    lines = (release / "surface.txt").read_text().splitlines()
    promised = {line for line in lines if line.startswith(surface.PARTS[part])}
    assert promised
    assert sorted(promised - public_now(part)) == []


@pytest.mark.parametrize("name", ["market.json", "market.msgpack.gz"])
@pytest.mark.parametrize("release", **named(RELEASES))
def test_a_stored_market_opens_whole_with_its_digest(release, name):
    market = stargs.read_market(release / name)
    assert market_digest(market) == (release / "digest.txt").read_text().strip()
    assert to_json(market) == (release / "market.json").read_bytes()


@pytest.mark.parametrize("search", ["replay", "bisection"])
@pytest.mark.parametrize("path", **named(SETTLEMENTS))
def test_a_released_rule_gives_the_same_bytes(path, search):
    market, stored = stargs.read_market(path.with_name("market.json")), stargs.read_settlement(path)
    choices = {"price_rule": stored.rules.price, "placement": stored.rules.placement}
    assert to_json(stargs.clear(market, search=search, **choices)) == path.read_bytes()


@pytest.mark.parametrize("path", **named(SETTLEMENTS))
def test_a_stored_settlement_opens_whole_and_is_proved(path):
    market, stored = stargs.read_market(path.with_name("market.json")), stargs.read_settlement(path)
    assert to_json(stored) == path.read_bytes()
    assert stargs.verify(market, stored, prices=True) == []


@pytest.mark.parametrize("release", **named(RELEASES))
def test_the_default_rules_are_still_the_same(release):
    printed = call_stargs("clear", release / "market.json", "-o", "-").stdout
    placement = DEFAULT_PLACEMENTS[json.loads(printed)["format"]]
    assert printed == (release / f"settlement.{placement}.critical.json").read_text()


@pytest.mark.parametrize("release", **named(RELEASES))
def test_a_stored_comparison_opens_whole(release):
    stored = json.loads((release / "comparison.json").read_text())
    market = stargs.read_market(release / "market.json")
    fresh = stargs.compare(market, skip=["tsn-milp"] * (market.format == "stargs.market/1"))
    assert type(fresh).model_validate(stored).model_dump(mode="json") == stored


@pytest.mark.parametrize("release", **named(RELEASES))
def test_the_same_commands_write_the_same_files(release, tmp_path):
    for name, arguments in json.loads((release / "commands.json").read_text()).items():
        result = call_stargs(*arguments.split(), "-o", tmp_path / name, cwd=release)
        assert result.returncode == 0, result.stderr
        assert (tmp_path / name).read_bytes() == (release / name).read_bytes(), name
