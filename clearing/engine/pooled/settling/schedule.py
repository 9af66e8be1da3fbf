"""The winners' schedules, as a settlement lists them."""

from itertools import pairwise

import numpy as np

from clearing.contracts.market import Market
from clearing.engine.arrays import NONE
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.compiling.clock import TICKS_PER_SLOT, Clock
from clearing.engine.pooled.compiling.options import stations_by_id
from clearing.engine.pooled.selection import Selection
from clearing.engine.pooled.settling.runs import slot_runs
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
