"""The time-space network: each station's time, cut into stretches wherever a window has an edge.

Within a stretch all ticks are alike, so a flow of work from options to stretches is a schedule.
It is the paper's slot-by-slot model with fewer variables.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.pooled.book import Ticks
from stargs.study.task_windows import first_contacts


class Network(NamedTuple):
    options: Records  # CONTACT; the first of each option
    window_option: Ticks  # [window], rising
    first_stretch: Ticks  # [window]
    end_stretch: Ticks  # [window], excluded
    stretch_station: Indexes  # [stretch]
    stretch_start: Ticks  # [stretch], on its station's clock
    stretch_ticks: Ticks  # [stretch]; 0 for one that no window covers

    @property
    def arc_count(self) -> int:
        return int(np.sum(self.end_stretch - self.first_stretch))

    def stretches_of(self, option: int) -> list[int]:
        windows = range(*np.searchsorted(self.window_option, [option, option + 1]))
        return [s for w in windows for s in range(self.first_stretch[w], self.end_stretch[w])]

    def arcs(self) -> tuple[Ticks, Ticks]:
        """The option and the stretch of each arc, by option and then by time."""
        counts = self.end_stretch - self.first_stretch
        shifts = np.repeat(self.end_stretch - np.cumsum(counts), counts)
        return np.repeat(self.window_option, counts), np.arange(len(shifts)) + shifts


def build_network(contacts: Records) -> Network:
    stations = np.tile(contacts["station"], 2)
    ticks = np.concatenate([contacts["opens"], contacts["closes"]])
    order = np.lexsort((ticks, stations))
    is_new = (np.diff(ticks[order], prepend=-1) != 0) | (np.diff(stations[order], prepend=-1) != 0)
    edge = np.empty(len(order), np.int64)
    edge[order] = np.cumsum(is_new) - 1
    first, end = np.split(edge, 2)
    stations, starts = stations[order][is_new], ticks[order][is_new]
    opened, closed = (np.bincount(edges, minlength=len(starts)) for edges in (first, end))
    lengths = np.where(np.cumsum(opened - closed) > 0, np.diff(starts, append=0), 0)
    option = contacts["option"].astype(np.int64)
    return Network(first_contacts(contacts), option, first, end, stations, starts, lengths)
