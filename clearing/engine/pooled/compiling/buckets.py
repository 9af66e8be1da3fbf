"""Buckets and ranks: how a station's time is cut up, and in which order it serves its options.

The cuts change no result, only speed. They fall where options and windows open, so their number
follows the windows and not the slots.

EDF serves by (deadline, id). But take options that are neighbours in that order on one station,
and that each have one window, closing at the same time. In whatever order they are served, they
use the same ticks, and all finish exactly if the last does. So they share a rank and never
displace each other, and a queue of thousands is one piece to the fit test.

A rank is twice the place of its first task in (deadline, id) order, plus one if it is shared.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Flags, Indexes, Records
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import BUCKET, Ticks

# Shorter buckets cut more pieces in two; longer ones make a replay retest more options.
TASKS_PER_BUCKET = 2


class Buckets(NamedTuple):
    buckets: Records  # BUCKET
    first_bucket: Indexes  # [station]
    bucket_at: Indexes  # [edge] -> its bucket, if it is an opening


def cut_buckets(
    station: Indexes, ticks: Ticks, is_opening: Flags, usual_work: Ticks, capacity: Ticks
) -> Buckets:
    """The first three arrays are by edge, and the other two by station."""
    openings = np.flatnonzero(is_opening & (ticks < capacity[station]))
    own = station[openings]
    cell = ticks[openings] // usual_work[own] // TASKS_PER_BUCKET
    starts = openings[(np.diff(own, prepend=NONE) != 0) | (np.diff(cell, prepend=NONE) != 0)]
    buckets = np.empty(len(starts), BUCKET)
    buckets["start"] = ticks[starts]
    is_last = np.diff(station[starts], append=NONE) != 0
    buckets["end"] = np.where(is_last, capacity[station[starts]], np.roll(ticks[starts], -1))
    first_bucket = np.searchsorted(station[starts], np.arange(len(capacity) + 1)).astype(np.int32)
    bucket_at = np.cumsum(np.bincount(starts, minlength=len(ticks)), dtype=np.int32) - 1
    return Buckets(buckets, first_bucket, bucket_at)


def usual_works(station: Indexes, work: Ticks, stations: int) -> Ticks:
    """[station] -> the geometric mean of its options' work, which a few giants cannot sway."""
    counts = np.bincount(station, minlength=stations).clip(min=1)
    means = np.exp(np.bincount(station, np.log(work), stations) / counts)
    usual: Ticks = np.ceil(means).astype(np.int64)
    return usual


def assign_ranks(
    options: Records, first_option: Indexes, by_deadline: Indexes, stations: int
) -> None:
    """Changes the options."""
    _assign(options, first_option, by_deadline, np.full(stations, NONE, np.int32))


@kernel
def _assign(options: Records, first_option: Indexes, by_deadline: Indexes, latest: Indexes) -> None:
    """Changes the options, and `latest`: each station's last option so far, if it may share."""
    for place in range(len(by_deadline)):
        position = by_deadline[place]
        for index in range(first_option[position], first_option[position + 1]):
            option = options[index]
            before, has_one_window = latest[option["station"]], option["window"] == NONE
            if has_one_window and before != NONE and options[before]["due"] == option["due"]:
                options[before]["rank"] |= 1
                option["rank"] = options[before]["rank"]
            else:
                option["rank"] = 2 * place
            latest[option["station"]] = index if has_one_window else NONE
