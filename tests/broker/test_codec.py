from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from broker import codec
from broker.parts import PART_BYTES
from clearing.contracts.market import Market
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.selection import select
from tests.markets import random_market
from workers.cache import Selected

ROW = np.dtype([("flag", np.bool_), ("pair", np.int64, (2,)), ("inner", [("x", "u2")])], align=True)


class Box(NamedTuple):
    value: Any


def round_trip(fields):
    parts = [bytes(part) for part in codec.encode(fields)]
    assert max(map(len, parts)) <= PART_BYTES
    return codec.decode(type(fields), iter(parts))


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


def test_a_book_and_its_selection_come_back_whole():
    book = compile_market(Market.model_validate(random_market(3, tasks=50)))
    selected = Selected(book, select(book))
    back = round_trip(selected)
    assert numba.typeof(back) == numba.typeof(selected)
    assert all(map(np.array_equal, [*back.book, *back.selection], [*book, *selected.selection]))


def test_pointers_are_never_stored():
    with pytest.raises(TypeError):
        round_trip(Box(np.array([object()])))
