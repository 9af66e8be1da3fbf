"""The digest covers every field of a market, and no matter of spelling."""

import pytest
from pydantic import BaseModel

import stargs
from clearing.contracts.market import market_digest
from tests.antennas.markets import link
from tests.antennas.markets import market as antenna_market
from tests.markets import FULL_MARKETS, places, value_at, with_value

BOTH_FORMATS = pytest.mark.parametrize("document", FULL_MARKETS, ids=["pooled", "antennas"])


def digest_of(document):
    return market_digest(stargs.Market.model_validate(document))


def records(value):
    if isinstance(value, BaseModel):
        yield value
        value = tuple(member for _, member in value)
    if isinstance(value, tuple):
        for member in value:
            yield from records(member)


@BOTH_FORMATS
def test_the_full_markets_use_every_field(document):
    """So a new field fails here until it is added there, and then below until it is digested."""
    rows = list(records(stargs.Market.model_validate(document)))
    declared = {(type(row), name) for row in rows for name in type(row).model_fields}
    used = {(type(row), name) for row in rows for name in row.model_fields_set}
    is_pooled = document["format"] == "stargs.market/1"
    assert [name for _, name in declared - used] == ["minutes"] * is_pooled


@BOTH_FORMATS
def test_every_value_changes_the_digest(document):
    spare = {**document["stations"][0], "id": "gx"}
    other_values = {"currency": "USD", "start": "2026-04-28T00:00:01Z"}
    for place in places(document):
        value = value_at(document, place)
        if isinstance(value, dict | list) or place == ("format",):
            continue
        before = document
        if value == "g":
            # A link or a task needs its station, so one changes only where there is another.
            before = {**document, "stations": [*document["stations"], spare]}
            place = ("stations", 1, "id") if place[0] == "stations" else place
            value = value_at(before, place)
        other = value + {str: "x", int: 1, float: 0.25}[type(value)]
        after = with_value(before, place, other_values.get(place[-1], other))
        assert digest_of(after) != digest_of(before), place


def test_runs_of_a_profile_join_only_where_they_touch_on_one_link_with_one_share():
    def digest(*profiles):
        links = [
            link(name, [0, 9], profile=runs) for name, runs in zip("st", profiles, strict=True)
        ]
        return digest_of(antenna_market([], links))

    digests = [
        digest([[1, 4, 0.5]], []),
        digest([[1, 2, 0.5]], [[3, 4, 0.5]]),
        digest([[1, 2, 0.5], [4, 4, 0.5]], []),
        digest([[1, 2, 0.5], [3, 4, 0.6]], []),
        digest([], [[1, 4, 0.5]]),
    ]
    assert len(set(digests)) == len(digests)
    assert digest([[4, 4, 0.5], [1, 1, 0.5], [2, 3, 0.5]], [[5, 6, 1]]) == digests[0]


def test_a_profile_counts_by_its_meaning():
    respelt = [[2, 2, "0.50"], [3, 4, 1], [1, 1, 0.5]]
    document = FULL_MARKETS[1]
    assert digest_of(with_value(document, ("links", 0, "profile"), respelt)) == digest_of(document)


@BOTH_FORMATS
def test_a_customer_stays_with_its_task_in_any_row_order(document):
    first, second, *more = document["tasks"]
    assert digest_of({**document, "tasks": [*more, second, first]}) == digest_of(document)
    swapped = [{**first, "customer": "south"}, {**second, "customer": "north"}, *more]
    assert digest_of({**document, "tasks": swapped}) != digest_of(document)
