"""Cutting each station's time into buckets, the unit in which a schedule is stored and compared.

The cuts change no result, only speed. They fall where options and windows open, so their number
follows the windows and not the slots.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Flags, Indexes, Records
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
