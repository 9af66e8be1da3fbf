"""When satellites stand above one site's mask, the lowest elevation at which it works.

A track is a satellite's position every two minutes, and time is counted in these samples. The
clearance says how far a position is above the mask, so a pass is a span of positive clearance.
An edge of a span is found in one of three ways:

1. The clearance has another sign at the next sample. The edge lies between the two.
2. It has the same sign at three samples, but turns between them and only just misses zero. It may
   have crossed and come back: a short pass under a peak, or a short gap in a trough.
3. The satellite is in view at the first or the last sample, where the span is cut off.

Sorted by time, the edges of a track then alternate: rise, set, rise, set. Each step works on all
the tracks at once, with arrays that hold an entry for each edge.
"""

import numpy as np

from stargs.inputs.orbits.curves import REACH, Indexes, curves, sign_change
from stargs.inputs.orbits.sky import Sky
from stargs.inputs.orbits.tracks import Floats

Edges = tuple[Indexes, Floats]  # the track and the time of each
Spans = tuple[Indexes, Floats, Floats]  # the track, the rise and the set of each, in that order

_SLOPE_STEP = 1e-3
# How far a turning point can lie beyond its sample, in second differences. A parabola needs 1/8,
# and the sharpest peak, of a satellite 100 km overhead, needs 6.
_MOST_GAIN_PER_BEND = 16


def visible_spans(tracks_km: Floats, sky: Sky) -> Spans:
    """The spans of tracks whose shape is (3, tracks, samples).

    The `REACH` samples at each end only support the interpolation; spans are cut off there.
    """
    clearance = sky.clearance(tracks_km)
    edges = [_crossings(tracks_km, sky, clearance), *_hidden_crossings(tracks_km, sky, clearance)]
    for end in (REACH, clearance.shape[1] - 1 - REACH):
        track = np.flatnonzero(clearance[:, end] > 0)
        edges.append((track, np.full(len(track), float(end))))
    return paired(edges)


def paired(edges: list[Edges]) -> Spans:
    track, time = (np.concatenate(parts) for parts in zip(*edges, strict=True))
    order = np.lexsort((time, track))
    return track[order[::2]], time[order[::2]], time[order[1::2]]


def _crossings(tracks_km: Floats, sky: Sky, clearance: Floats) -> Edges:
    above = clearance[:, REACH:-REACH] > 0
    track, sample = np.nonzero(above[:, :-1] != above[:, 1:])
    curve = curves(tracks_km, track, sample + REACH, sky.clearance)
    return track, sample + REACH + sign_change(curve, np.zeros(len(track)), np.ones(len(track)))


def _hidden_crossings(tracks_km: Floats, sky: Sky, clearance: Floats) -> list[Edges]:
    above = clearance[:, REACH:-REACH] > 0
    change = np.diff(clearance[:, REACH - 1 : 1 - REACH])
    rising = change > 0
    # The samples that are a peak below the mask, or a trough above it.
    track, sample = np.nonzero((rising[:, :-1] != rising[:, 1:]) & (rising[:, 1:] == above))
    # Most are too far from the mask for the curve between the samples to reach it.
    bend = np.abs(change[track, sample + 1] - change[track, sample])
    near = np.abs(clearance[track, sample + REACH]) <= _MOST_GAIN_PER_BEND * bend
    track, sample = track[near], sample[near] + REACH
    # The true turning point is where the slope changes its sign.
    curve = curves(tracks_km, track, sample, sky.clearance)
    ones = np.ones(len(track))
    turn = sign_change(lambda at: curve(at + _SLOPE_STEP) - curve(at - _SLOPE_STEP), -ones, ones)
    # If it is across the mask, there is an edge on either side of it.
    across = (curve(turn) > 0) != (clearance[track, sample] > 0)
    if not across.any():
        return []
    track, sample, turn, ones = track[across], sample[across], turn[across], ones[across]
    curve = curves(tracks_km, track, sample, sky.clearance)
    return [(track, sample + sign_change(curve, turn, side)) for side in (-ones, ones)]
