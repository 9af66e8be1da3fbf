"""Each station's time, cut into stretches wherever a window has an edge.

Within a stretch all ticks are alike, so to share each option's work out among the stretches of its
windows is to schedule it. That is the paper's slot-by-slot model with fewer variables. An arc is
an option and one stretch that it can use.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.pooled.book import Ticks
from stargs.study.pooled.plan import first_windows


class StretchTable(NamedTuple):
    options: Records  # OPTION_WINDOW; the first of each option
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


def cut_into_stretches(windows: Records) -> StretchTable:
    stations = np.tile(windows["station"], 2)
    ticks = np.concatenate([windows["opens"], windows["closes"]])
    order = np.lexsort((ticks, stations))
    is_new = (np.diff(ticks[order], prepend=-1) != 0) | (np.diff(stations[order], prepend=-1) != 0)
    edge = np.empty(len(order), np.int64)
    edge[order] = np.cumsum(is_new) - 1
    first, end = np.split(edge, 2)
    stations, starts = stations[order][is_new], ticks[order][is_new]
    opened, closed = (np.bincount(edges, minlength=len(starts)) for edges in (first, end))
    lengths = np.where(np.cumsum(opened - closed) > 0, np.diff(starts, append=0), 0)
    option = windows["option"].astype(np.int64)
    return StretchTable(first_windows(windows), option, first, end, stations, starts, lengths)
