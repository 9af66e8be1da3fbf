"""The winners' schedules: from spans of ticks back to the runs of slots that a settlement lists."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.engine.arrays import NONE
from clearing.engine.pooled.book import Book, Ticks
from clearing.engine.pooled.compiling.clock import TICKS_PER_SLOT, Clock, Stretches
from clearing.engine.pooled.compiling.options import stations_by_id
from clearing.engine.pooled.compiling.windows import spread
from clearing.engine.pooled.selection import Selection
from clearing.engine.pooled.settling.spans import final_spans

Runs = list[dict[str, float]]


def schedules(market: Market, book: Book, selection: Selection) -> list[Runs]:
    """Each winner's runs, in the order of `selection.winners`."""
    spans, stations = final_spans(book, selection.chosen), stations_by_id(market)
    station = book.options["station"][selection.chosen[spans["position"]]]
    parts = slot_runs(list(map(Clock, stations)), station, spans["start"], spans["end"])
    position = spans["position"][parts.span]
    continues = (
        (np.diff(position, prepend=NONE) == 0)
        & (parts.ticks == np.roll(parts.ticks, 1))
        & (parts.first_slot == np.roll(parts.last_slot, 1) + 1)
    )
    firsts, lasts = np.flatnonzero(~continues), np.flatnonzero(~np.roll(continues, -1))

    ratios = (row.bandwidth_mbps.as_integer_ratio() for row in stations)
    mbps_per_tick = [(mbps, divisor * TICKS_PER_SLOT) for mbps, divisor in ratios]
    # Python's integers divide with one rounding, which is correct.
    runs = [
        {"first_slot": first, "last_slot": last, "bandwidth_mbps": mbps * ticks / divisor}
        for first, last, ticks, (mbps, divisor) in zip(
            parts.first_slot[firsts].tolist(),
            parts.last_slot[lasts].tolist(),
            parts.ticks[firsts].tolist(),
            map(mbps_per_tick.__getitem__, station[parts.span[firsts]].tolist()),
            strict=True,
        )
    ]
    bounds = np.searchsorted(position[firsts], selection.winners).tolist()
    return [runs[start:end] for start, end in pairwise([*bounds, len(runs)])]


class SlotRuns(NamedTuple):
    span: Ticks  # the index of the span that it is part of
    first_slot: Ticks
    last_slot: Ticks
    ticks: Ticks  # in each of its slots


def slot_runs(clocks: Sequence[Clock], stations: Ticks, starts: Ticks, ends: Ticks) -> SlotRuns:
    """Cover these spans, each on its station's clock, with runs by span and then by time."""
    stretches = Stretches.of(clocks)
    first, last = (_stretch_at(stretches, stations, ticks) for ticks in (starts, ends - 1))
    span, stretch = spread(first, last - first + 1)
    is_for_sale = stretches.ticks_per_slot[stretch] > 0
    span, stretch = span[is_for_sale], stretch[is_for_sale]
    _, first_slot, first_tick, length = (column[stretch] for column in stretches)
    end = np.where(stretch == last[span], ends[span], np.roll(stretches.first_tick, -1)[stretch])
    start, end = np.maximum(starts[span] - first_tick, 0), end - first_tick

    # Within a stretch, a span is the end of a slot, whole slots, and the start of a slot.
    first_whole = -(-start // length)
    end_whole = np.maximum(end // length, first_whole)
    firsts = np.stack([first_whole - 1, first_whole, end_whole], axis=1) + first_slot[:, None]
    lasts = firsts.copy()
    lasts[:, 1] = first_slot + end_whole - 1
    before, after = np.minimum(end, first_whole * length) - start, end - end_whole * length
    ticks = np.stack([before, length, after], axis=1)
    used = np.flatnonzero((ticks > 0) & (firsts <= lasts))
    return SlotRuns(span[used // 3], firsts.take(used), lasts.take(used), ticks.take(used))


def _stretch_at(stretches: Stretches, stations: Ticks, ticks: Ticks) -> Ticks:
    """A binary search within each tick's station; no one key could hold both in 64 bits."""
    stretch = np.searchsorted(stretches.station, stations)
    count = np.bincount(stretches.station)[stations]
    while (half := count >> 1).any():
        stretch += half * (stretches.first_tick[stretch + half] <= ticks)
        count -= half
    return stretch
