"""Many ranges of whole numbers at once."""

import numpy as np

from clearing.contracts.columns import Integers


def members(firsts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """Every member of every range, in order: the index of its range, and the member itself."""
    lengths = ends - firsts
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) + (ends - np.cumsum(lengths))[owner]


def summed_over(size: int, firsts: Integers, ends: Integers, amounts: Integers) -> Integers:
    """[number below `size`] -> the sum of the amounts of the ranges that hold it."""
    changes = np.zeros(size + 1, np.int64)
    np.add.at(changes, firsts, amounts)
    np.subtract.at(changes, ends, amounts)
    return np.cumsum(changes, out=changes)[:size]
