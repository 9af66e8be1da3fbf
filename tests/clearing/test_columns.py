"""A market read by columns is the market read by rows, and deferred rows are ordinary rows."""

import copy
import json
import pickle
import random
import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pydantic
import pytest

import stargs
from clearing.contracts.market import market_digest
from clearing.documents.columnwise import (
    market_from_json,
    market_from_values,
    pack_market,
    settlement_from_json,
    settlement_from_values,
    unpack_market,
)
from clearing.documents.decoding import survey
from clearing.documents.reading import parse_market, parse_settlement
from clearing.documents.writing import to_json
from tests.markets import FULL_MARKETS, places, random_market, with_value
from tests.results.cases import every_outcome, on_antennas

ODD_VALUES = [None, True, False, 0, 1, -1, 2.5, 1e30, 2**63, "", "1", "x", [], [0, 0], [[0, 0]], {}]
BOTH_FORMATS = pytest.mark.parametrize("document", FULL_MARKETS, ids=["pooled", "antennas"])


def by_rows(document, kind=stargs.Market):
    try:
        return kind.model_validate(document)
    except pydantic.ValidationError:
        return None


def by_columns(document):
    text = json.dumps(document).encode()
    return market_from_json(text, survey(text))


@BOTH_FORMATS
def test_columns_accept_nothing_that_rows_refuse_and_read_the_rest_alike(document):
    accepted = 0
    for place in places(document):
        for value in ODD_VALUES:
            edited = with_value(document, place, value)
            for market in filter(None, (by_columns(edited), market_from_values(edited))):
                assert market == by_rows(edited), (place, value)
                accepted += 1
    assert accepted > 100


@BOTH_FORMATS
def test_a_repeated_field_is_refused_wherever_it_stands(document):
    text = json.dumps(document)
    for place in places(document):
        if isinstance(place[-1], str):
            marked = json.dumps(with_value(document, place, "MARK"))
            start = marked.index(f'"{place[-1]}": "MARK"')
            repeated = f'{text[:start]}"{place[-1]}": 1, {text[start:]}'
            with pytest.raises(stargs.InputError, match="is repeated"):
                parse_market(repeated.encode())


@pytest.mark.parametrize("values", [every_outcome(), on_antennas()], ids=["pooled", "antennas"])
def test_a_settlement_is_read_quickly_only_as_its_rows_would_be(values):
    written = to_json(stargs.clear(by_rows(values)))
    assert to_json(settlement_from_json(written, survey(written))) == written
    document = json.loads(written)
    odd_money = ["01", "1.0", "1.", "1\n", "-0", "1e3", "9" * 65, "0." + "1" * 61, "x" * 257]
    for place in places(document):
        for value in (*ODD_VALUES, *odd_money, float("nan")):
            edited = with_value(document, place, value)
            text = json.dumps(edited, sort_keys=True).encode()
            both = settlement_from_json(text, survey(text)), settlement_from_values(edited)
            for settlement in filter(None, both):
                expected = by_rows(edited, stargs.Settlement)
                assert to_json(settlement) == to_json(expected), (place, value)
    for field in (b"format", b"revenue", b"payment", b"last_slot", b"reason"):
        repeated = re.sub(rb'("%b":[^,}]*)' % field, rb"\1,\1", written, count=1)
        with pytest.raises(stargs.InputError, match="is repeated"):
            parse_settlement(repeated)


def test_ordinary_markets_are_read_by_columns():
    for document in (*FULL_MARKETS, *map(random_market, range(30))):
        market, expected = by_columns(document), by_rows(document)
        assert market_digest(market) == market_digest(expected)
        assert market.model_dump(exclude_unset=True) == expected.model_dump(exclude_unset=True)
        assert unpack_market(pack_market(expected)) == expected


def test_runs_that_recur_in_profiles_are_read_alike_however_they_are_spelled():
    runs = ["[1,2,0.5]", "[ 1 ,\n2, 5e-1 ]", "[1,2,0.50],[4,4,1]", "", "[4,4,0.5],[1,2,0.5]"]
    link = {**FULL_MARKETS[1]["links"][0], "profile": ["RUNS"]}
    links = [{**link, "satellite": f"other {number}"} for number in range(len(runs))]
    text = json.dumps({**FULL_MARKETS[1], "links": links})
    for each in runs:
        text = text.replace('"RUNS"', each, 1)
    assert market_from_json(text.encode(), survey(text.encode())) == by_rows(json.loads(text))


def test_a_flood_of_numbers_in_a_profile_costs_no_object_each(monkeypatch):
    monkeypatch.setattr("clearing.contracts.limits.MAX_LISTS_AND_OBJECTS", 1000)
    flooded = with_value(FULL_MARKETS[1], ("links", 0, "profile"), [1] * 100_000)
    text = json.dumps(flooded).encode()
    tracemalloc.start()
    try:
        assert market_from_json(text, 0) is None
        assert tracemalloc.get_traced_memory()[1] < len(text)
    finally:
        tracemalloc.stop()


def test_a_clearing_builds_no_rows():
    market = parse_market(json.dumps(random_market(4)).encode())
    settlement = stargs.clear(market)
    written = to_json(settlement)
    assert [*market._sources(), *settlement._sources()] == ["links", "tasks", "winners", "losers"]
    assert written == settlement.model_dump_json().encode() + b"\n"


class Holder(pydantic.BaseModel):
    document: stargs.Market | stargs.Settlement


@pytest.mark.parametrize(
    "use",
    [
        lambda document: document,
        hash,
        repr,
        dict,
        copy.copy,
        copy.deepcopy,
        lambda document: pickle.loads(pickle.dumps(document)),
        lambda document: document.model_copy(update={"start": None}),
        lambda document: document.model_dump(),
        lambda document: Holder(document=document).model_dump_json(),
        lambda document: type(document)(**dict(document)),
        lambda document: (getattr(document, "tasks", None), document.model_dump_json()),
    ],
)
@BOTH_FORMATS
def test_a_document_with_deferred_rows_acts_as_one_without(document, use):
    market = by_rows(document)
    assert use(by_columns(document)) == use(market)
    written = to_json(stargs.clear(market))
    expected = use(by_rows(json.loads(written), stargs.Settlement))
    assert use(stargs.clear(market)) == use(parse_settlement(written)) == expected


@BOTH_FORMATS
def test_a_model_of_the_users_keeps_every_field_of_either_format(document):
    held = Holder.model_validate({"document": document})
    assert held.model_dump()["document"] == stargs.Market(**document).model_dump()


def test_a_changed_copy_is_cleared_as_changed():
    market = by_columns(random_market(4))
    task = market.tasks[0].model_copy(update={"bid": Decimal(999)})
    changed = market.model_copy(update={"tasks": (task, *market.tasks[1:])})
    assert stargs.clear(changed) == stargs.clear(by_rows(changed.model_dump()))
    assert market_digest(changed) != market_digest(market)


def test_threads_that_ask_together_get_the_same_rows():
    document = random_market(1, tasks=300)
    with ThreadPoolExecutor(4) as pool:
        for seed in range(10):
            market = by_columns(document)
            asks = random.Random(seed).sample(["tasks", "links", "__dict__", "tasks"], 4)
            list(pool.map(getattr, [market] * 4, asks))
            assert market == by_rows(document)
