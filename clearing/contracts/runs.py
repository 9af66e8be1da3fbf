"""Runs of slots. A run includes both its first and its last slot."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def united(runs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The same slots, as sorted runs that neither overlap nor touch."""
    union: list[tuple[int, int]] = []
    for first, last in sorted(runs):
        if not union or first > union[-1][1] + 1:
            union.append((first, last))
        elif last > union[-1][1]:
            union[-1] = (union[-1][0], last)
    return union


class LinkRuns(NamedTuple):
    """The runs of all links, one link after another."""

    first_run: Integers  # [link] and [link + 1] bound its runs
    first_slot: Integers  # [run]
    last_slot: Integers  # [run]

    @classmethod
    def of(cls, by_link: Sequence[Sequence[Sequence[int]]]) -> Self:
        edges = np.fromiter(chain.from_iterable(chain.from_iterable(by_link)), np.int64)
        return cls(bounds_of(by_link), edges[0::2], edges[1::2])

    def links(self) -> Integers:
        """[run] -> its link."""
        return np.repeat(np.arange(len(self.first_run) - 1), np.diff(self.first_run))

    def by_link(self, *more: Iterable[object]) -> list[list[tuple[int, int]]]:
        """Each link's (first, last) pairs, lengthened by any other columns that are given."""
        runs = list(zip(self.first_slot.tolist(), self.last_slot.tolist(), *more, strict=True))
        return [runs[start:end] for start, end in pairwise(self.first_run.tolist())]

    def united(self) -> "LinkRuns":
        """The same slots, as each link's sorted runs that neither overlap nor touch."""
        is_apart = self.first_slot[1:] > self.last_slot[:-1] + 1
        if np.all(is_apart | (np.diff(self.links()) > 0)):
            return self  # as they nearly always are already
        return self.of(list(map(united, self.by_link())))


def bounds_of(lists: Sequence[Sequence[object]]) -> Integers:
    """Where each list starts, and where the last one ends, once they are joined."""
    bounds = np.zeros(len(lists) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, lists), np.int64, len(lists)), out=bounds[1:])
    return bounds
