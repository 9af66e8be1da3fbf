"""Dealing winners out into chunks, each of which can be priced on its own."""

import math
from collections.abc import Sequence

import numpy as np

from clearing.contracts.rules import Search
from clearing.engine.arrays import Indexes

# Enough that starting a chunk costs little beside its winners.
_WINNERS_PER_CHUNK = {"replay": 512, "bisection": 16}


def count_chunks(winners: int, search: Search, at_least: int = 1) -> int:
    """No chunk is empty, so a market without winners has none."""
    return min(winners, max(at_least, math.ceil(winners / _WINNERS_PER_CHUNK[search])))


def chunk_winners(winners: Indexes, index: int, count: int) -> Indexes:
    """Winners are dealt out in turn: early ones cost the most, and each chunk gets its share."""
    return winners[index::count].copy()


def gather_rivals(chunks: Sequence[Indexes]) -> Indexes:
    """Undo the deal: from every chunk's rivals, in chunk order, to one for each winner."""
    rivals = np.empty(sum(map(len, chunks)), np.int32)
    for index, chunk in enumerate(chunks):
        rivals[index :: len(chunks)] = chunk
    return rivals
