from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from broker import codec
from broker.parts import PART_BYTES
from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.engine import pipeline
from tests.markets import FULL_MARKETS

ROW = np.dtype([("flag", np.bool_), ("pair", np.int64, (2,)), ("inner", [("x", "u2")])], align=True)


class Box(NamedTuple):
    value: Any


def round_trip(fields):
    parts = [bytes(part) for part in codec.encode((fields,))]
    assert max(map(len, parts)) <= PART_BYTES
    return codec.decode([type(fields)], iter(parts))[0]


@pytest.mark.parametrize(
    "value",
    [
        True,
        2**63 - 1,
        np.empty((0, 3), np.int32),
        np.arange(PART_BYTES, dtype=np.int64).reshape(2, -1),
        np.array([(True, (1, -(2**62)), (7,))] * 3, ROW),
    ],
)
def test_a_value_comes_back_as_the_type_that_kernels_were_compiled_for(value):
    (back,) = round_trip(Box(value))
    assert np.array_equal(back, value)
    assert numba.typeof(back) == numba.typeof(value)


@pytest.mark.parametrize("document", FULL_MARKETS, ids=lambda document: document["format"])
def test_a_book_and_its_selection_come_back_whole(document):
    market = Market.model_validate(document)
    for value in pipeline.select(market, Choices().checked_for(market).rules).parts:
        back = round_trip(value)
        assert numba.typeof(back) == numba.typeof(value)
        np.testing.assert_equal(back, value)


def test_pointers_are_never_stored():
    with pytest.raises(TypeError):
        round_trip(Box(np.array([object()])))
