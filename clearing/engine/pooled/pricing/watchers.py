"""Watchers: for each bucket, the selection's verdicts that a difference there puts in doubt.

A verdict watches every bucket from the first that it read to the last. With long lifetimes that
is hundreds, so watchers hang on a binary tree, in which a few nodes cover any range. Node 1 is the
root, node n has the children 2n and 2n + 1, and bucket b is the leaf `buckets + b`.
"""

from typing import Any, NamedTuple

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.prefetch import prefetch_from
from clearing.engine.pooled.pricing.agenda import Agenda, doubt

WATCHER = np.dtype([("option", np.int32), ("until", np.int32)])  # as in verdicts.py


class Watchers(NamedTuple):
    first_watcher: Indexes  # [node] and [node + 1] bound its watchers
    watchers: Records  # WATCHER; by node, latest `until` first


def hang_watchers(verdicts: Records, buckets: int) -> Watchers:
    verdicts = verdicts.take(np.argsort(verdicts["until"]))
    counts = np.zeros(2 * buckets + 1, np.int32)
    _hang(verdicts, counts, np.empty(0, WATCHER))
    bounds = np.cumsum(counts, dtype=np.int32)
    watchers = np.empty(bounds[-1], WATCHER)
    _hang(verdicts, bounds, watchers)
    return Watchers(bounds, watchers)


@kernel
def _hang(verdicts: Records, bounds: Indexes, watchers: Records) -> None:
    """Changes `bounds`: count each node's watchers if there is no room for any, or else fill in
    `watchers` from each node's end, and so move its bound to its start."""
    leaves = len(bounds) // 2
    for verdict in verdicts:
        low, high = leaves + verdict["first_bucket"], leaves + verdict["last_bucket"] + 1
        while low < high:
            if low & 1:
                _hang_on(bounds, watchers, low, verdict)
            if high & 1:
                _hang_on(bounds, watchers, high - 1, verdict)
            low, high = (low + 1) >> 1, high >> 1


@step
def _hang_on(bounds: Indexes, watchers: Records, node: int, verdict: Any) -> None:
    if len(watchers) == 0:
        bounds[node] += 1
        return
    bounds[node] -= 1
    watcher = watchers[bounds[node]]
    watcher["option"], watcher["until"] = verdict["option"], verdict["until"]


@step
def expect_alert(tree: Watchers, bucket: int) -> None:
    """Ask for the memory of the three lowest nodes, on which most watchers hang."""
    for level in range(3):
        node = len(tree.first_watcher) // 2 + bucket >> level
        prefetch_from(tree.watchers, tree.first_watcher[node])


@step
def alert(
    tree: Watchers, alerted_in: Indexes, start: int, agenda: Agenda, bucket: int, turn: int
) -> None:
    """The bucket differs after this turn. Changes the agenda, and `alerted_in`, which holds for
    each node the timeline's last start in which its watchers were alerted."""
    node = len(tree.first_watcher) // 2 + bucket
    while node and alerted_in[node] != start:
        alerted_in[node] = start
        for index in range(tree.first_watcher[node], tree.first_watcher[node + 1]):
            watcher = tree.watchers[index]
            # An option that was shut out while the bucket still agreed is shut out in the replay
            # too, and stations only fill up, so no later difference brings it back.
            if watcher["until"] <= turn:
                break
            doubt(agenda, watcher["option"])
        node >>= 1
