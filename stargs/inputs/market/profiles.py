"""How fast a link runs in each slot, from its satellite's radios and its station's antennas."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from decimal import ROUND_UP, Context, Decimal
from itertools import pairwise
from typing import Any

from clearing.contracts.money import EXACT
from clearing.contracts.rows import united
from stargs.inputs.market.links import Windows
from stargs.inputs.rates.radios import Radio

RateRun = tuple[int, int, Decimal]  # the first slot, the last, and the rate in Mbps

# A slot's bytes are rounded down, so a ratio such as 2/3 is rounded up: it then loses no byte.
_RATIOS = Context(prec=15, rounding=ROUND_UP)


def rate_runs(
    windows: Windows, radios: Sequence[Radio], above: Mapping[float, Windows], most_mbps: Decimal
) -> list[RateRun]:
    """The best radio's rate in each slot that one can use, held to the station's `most_mbps`.

    `above` has, for each elevation of the radios, the slots that lie wholly above it.
    """
    edges = {edge for runs in (windows, *above.values()) for a, b in runs for edge in (a, b + 1)}
    runs: list[RateRun] = []
    for first, end in pairwise(sorted(edges)):
        if not _covers(windows, first):
            continue
        rates = (_rate(radio, above, first) for radio in radios)
        mbps = min(max(rates, default=Decimal(0)), most_mbps)
        if runs and runs[-1][1:] == (first - 1, mbps):
            runs[-1] = (runs[-1][0], end - 1, mbps)
        elif mbps:
            runs.append((first, end - 1, mbps))
    return runs


def link_fields(
    runs: list[RateRun], bandwidth_mbps: Decimal, efficiency: Decimal
) -> dict[str, Any]:
    """The top rate becomes the link's efficiency, and the slower slots its profile."""
    top = max(mbps for _, _, mbps in runs)
    return {
        "efficiency": _RATIOS.divide(EXACT.multiply(top, efficiency), bandwidth_mbps),
        "windows": [list(window) for window in united([run[:2] for run in runs])],
        "profile": [[a, b, _RATIOS.divide(mbps, top)] for a, b, mbps in runs if mbps < top],
    }


def _rate(radio: Radio, above: Mapping[float, Windows], slot: int) -> Decimal:
    steps = reversed(radio.mbps_by_elevation.items())
    return next((mbps for elevation, mbps in steps if _covers(above[elevation], slot)), Decimal(0))


def _covers(windows: Windows, slot: int) -> bool:
    index = bisect_right(windows, slot, key=lambda window: window[0])
    return index > 0 and slot <= windows[index - 1][1]
