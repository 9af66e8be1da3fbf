"""Cutting each station's time into buckets, the unit in which a schedule is stored and compared.

The cuts change no result, only speed. They fall where windows open, so their number follows the
windows and not the slots.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.pooled.book import BUCKET, Ticks

# Shorter buckets cut more pieces in two; longer ones make a replay retest more options.
TASKS_PER_BUCKET = 2


class Buckets(NamedTuple):
    buckets: Records  # BUCKET
    first_bucket: Indexes  # [station]
    opening_bucket: Indexes  # [window]
    distinct_openings: int


def cut_buckets(station: Indexes, opens: Ticks, work: Ticks, capacity: Ticks) -> Buckets:
    """The first three arrays are by window; `work` is that of the window's option."""
    by_station = np.argsort(station.astype(np.int16), kind="stable")
    bounds = np.searchsorted(station[by_station], np.arange(len(capacity) + 1))
    opening_bucket = np.empty(len(station), np.int32)
    first_bucket = np.zeros(len(capacity) + 1, np.int32)
    parts = [np.empty(0, BUCKET)]
    distinct_openings = 0
    for index, end_of_time in enumerate(capacity):
        windows = by_station[bounds[index] : bounds[index + 1]]
        openings, opening_of = np.unique(opens[windows], return_inverse=True)
        length = TASKS_PER_BUCKET * _median(work[windows])
        starts_bucket = np.diff(openings // length, prepend=-1) > 0
        part = np.empty(np.count_nonzero(starts_bucket), BUCKET)
        part["start"] = openings[starts_bucket]
        part["end"] = np.append(part["start"], end_of_time)[1:]
        parts.append(part)
        opening_bucket[windows] = first_bucket[index] + np.cumsum(starts_bucket)[opening_of] - 1
        first_bucket[index + 1] = first_bucket[index] + len(part)
        distinct_openings += len(openings)
    return Buckets(np.concatenate(parts), first_bucket, opening_bucket, distinct_openings)


def _median(ticks: Ticks) -> int:
    return int(np.partition(ticks, len(ticks) // 2)[len(ticks) // 2]) if len(ticks) else 1
