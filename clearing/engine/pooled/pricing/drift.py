"""Drift: how a replay's slack differs from the selection's, and the turns that this reorders.

Best-fit prefers the station with the least slack over the whole horizon, so a difference anywhere
can change a choice anywhere else. A close call is a winner's chosen station and one that stood
behind it in line, with the drift between the two that would swap them. Close calls are listed in
tiers, each of which holds the closer half of the one before. A replay reads only the smallest
tier that has every call within its largest drift.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Ticks

CALL = np.dtype(
    [("lead", np.int64), ("position", np.int32), ("chosen", np.int16), ("behind", np.int16)]
)
READING = np.dtype([("tier", np.int64), ("next_call", np.int64)])


class CloseCalls(NamedTuple):
    calls: Records  # CALL; by tier, then by position
    first_call: Indexes  # [tier] and [tier + 1] bound its calls; the last tier is empty
    least_left_out: Ticks  # [tier] -> the least lead that it lacks


class Drift(NamedTuple):
    extra_slack: Ticks  # [station] -> the replay's slack less the selection's
    reading: Records  # one READING record


def find_close_calls(positions: Indexes, chosen: Records, behind: Records) -> CloseCalls:
    """For each call, by position: the turn, and its two CANDIDATE records."""
    calls = np.empty(len(positions), CALL)
    calls["position"] = positions
    calls["chosen"], calls["behind"] = chosen["station"], behind["station"]
    # Drawing level is enough only for an option that comes first in the book.
    calls["lead"] = behind["slack"] - chosen["slack"] + (behind["option"] > chosen["option"])
    tiers, least_left_out = [calls], [np.iinfo(np.int64).max]
    while len(calls):
        least_left_out.append(np.partition(calls["lead"], len(calls) // 2)[len(calls) // 2])
        calls = calls.compress(calls["lead"] < least_left_out[-1])
        tiers.append(calls)
    first_call = np.cumsum([0, *map(len, tiers)], dtype=np.int32)
    return CloseCalls(np.concatenate(tiers), first_call, np.array(least_left_out, np.int64))


def new_drift(stations: int) -> Drift:
    return Drift(np.zeros(stations, np.int64), np.zeros(1, READING))


@step
def end_drift(close: CloseCalls, drift: Drift) -> None:
    """Changes the drift to none."""
    for station in range(len(drift.extra_slack)):
        drift.extra_slack[station] = 0
    drift.reading[0]["tier"] = len(close.least_left_out) - 1
    drift.reading[0]["next_call"] = len(close.calls)


@step
def choose_tier(close: CloseCalls, drift: Drift, position: int) -> None:
    """The extra slack has changed in this turn. Changes the drift's reading."""
    least = most = drift.extra_slack[0]
    for station in range(len(drift.extra_slack)):
        least = min(least, drift.extra_slack[station])
        most = max(most, drift.extra_slack[station])
    tier = len(close.least_left_out) - 1
    while close.least_left_out[tier] <= most - least:
        tier -= 1
    reading = drift.reading[0]
    if tier == reading["tier"]:
        return
    low, high = close.first_call[tier], close.first_call[tier + 1]
    while low < high:
        middle = (low + high) >> 1
        if close.calls[middle]["position"] <= position:
            low = middle + 1
        else:
            high = middle
    reading["tier"], reading["next_call"] = tier, low


@step
def first_reordered(close: CloseCalls, drift: Drift, after: int, last: int) -> tuple[int, bool]:
    """The next turn up to `last` in which another station overtakes the chosen one, and whether
    there is one; `last` if there is not. Changes the drift's reading."""
    reading = drift.reading[0]
    index, end = reading["next_call"], close.first_call[reading["tier"] + 1]
    while index < end and close.calls[index]["position"] <= last:
        call = close.calls[index]
        index += 1
        gain = drift.extra_slack[call["chosen"]] - drift.extra_slack[call["behind"]]
        if gain >= call["lead"] and call["position"] > after:
            reading["next_call"] = index
            return call["position"], True
    reading["next_call"] = index
    return last, False
