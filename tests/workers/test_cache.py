import numpy as np

from clearing.engine.rivals import SelectedByTurn
from workers.cache import Cache, Workspace


def workspace(book_bytes):
    return Workspace(SelectedByTurn(None, book=(np.empty(book_bytes, np.uint8), 7), selection=()))


def test_the_least_recently_used_workspace_goes_first():
    cache = Cache(spare_bytes=200)
    for name in "abcad":
        cache.keep(name, cache.find(name) or workspace(100))
    assert cache.clearing_ids() == ["c", "a", "d"]


def test_small_clearings_do_not_push_out_a_huge_one():
    cache = Cache(spare_bytes=200)
    cache.keep("huge", workspace(5000))
    cache.keep("small", workspace(100))
    assert cache.clearing_ids() == ["huge", "small"]
    cache.keep("another huge", workspace(5000))
    assert cache.clearing_ids() == ["small", "another huge"]
