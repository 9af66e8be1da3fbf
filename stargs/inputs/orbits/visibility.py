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

import math
from collections.abc import Callable

import numpy as np

from stargs.inputs.orbits.records import Site, Skyline
from stargs.inputs.orbits.tracks import REACH, Floats, Indexes, curves, sign_change

_WGS84_RADIUS_KM = 6378.137
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Sky:
    """Positions are fixed to the Earth, and their first axis is x, y, z."""

    def __init__(self, site: Site) -> None:
        latitude, longitude = math.radians(site.latitude_deg), math.radians(site.longitude_deg)
        x, y, z = self._up = np.array(
            [
                math.cos(latitude) * math.cos(longitude),
                math.cos(latitude) * math.sin(longitude),
                math.sin(latitude),
            ]
        )
        self._east = np.array([-math.sin(longitude), math.cos(longitude), 0])
        normal_km = _WGS84_RADIUS_KM / math.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * z * z)
        surface_km = normal_km * np.array([x, y, z * (1 - _WGS84_ECCENTRICITY_SQUARED)])
        self._position_km = surface_km + self._up * site.altitude_m / 1000
        self._sine_of_mask = math.sin(math.radians(site.min_elevation_deg))

    def clearance(self, positions_km: Floats) -> Floats:
        """The sine of the elevation less that of the mask: positive when a satellite is in view."""
        x, y, z = self._from_site(positions_km)
        height = x * self._up[0] + y * self._up[1] + z * self._up[2]
        clearance: Floats = height / np.sqrt(x * x + y * y + z * z) - self._sine_of_mask
        return clearance

    def direction_deg(self, positions_km: Floats) -> tuple[Floats, Floats]:
        """The azimuth, clockwise from north, and the elevation."""
        x, y, z = self._from_site(positions_km)
        axes = (self._east, np.cross(self._up, self._east), self._up)
        east, north, up = (x * axis[0] + y * axis[1] + z * axis[2] for axis in axes)
        level = np.sqrt(east * east + north * north)
        return np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(up, level))

    def _from_site(self, positions_km: Floats) -> list[Floats]:
        return [axis - at for axis, at in zip(positions_km, self._position_km, strict=True)]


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


_LOOKS = np.linspace(0, 1, 121)


def clear_of_skyline(tracks_km: Floats, sky: Sky, skyline: Skyline, spans: Spans) -> Spans:
    """The parts of spans that are above the straight lines between the points of a skyline.

    A skyline has corners, so the clearance over it is not smooth, and its turning points say
    nothing. Each pass is therefore cut at the samples into pieces, which are looked at each second.
    """
    track, rise, set_ = spans
    counts = np.maximum(np.ceil(set_) - np.floor(rise), 1).astype(np.intp)
    span = np.repeat(np.arange(len(track)), counts)
    rank = np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    track, sample = track[span], np.floor(rise).astype(np.intp)[span] + rank
    start, end = np.maximum(rise[span] - sample, 0), np.minimum(set_[span] - sample, 1)

    measure = _clearance_deg(sky, skyline)
    curve, length = curves(tracks_km, track, sample, measure), end - start
    clear = np.array([curve(start + length * look) > 0 for look in _LOOKS])
    look, piece = np.nonzero(clear[:-1] != clear[1:])
    before, after = (start[piece] + length[piece] * _LOOKS[look + step] for step in (0, 1))
    crossings = sign_change(curves(tracks_km, track[piece], sample[piece], measure), before, after)
    opens, closes = np.flatnonzero(clear[0]), np.flatnonzero(clear[-1])
    piece, rise, set_ = paired([(piece, crossings), (opens, start[opens]), (closes, end[closes])])
    return _joined(track[piece], sample[piece] + rise, sample[piece] + set_)


def _clearance_deg(sky: Sky, skyline: Skyline) -> Callable[[Floats], Floats]:
    origin, height = skyline[0]
    azimuths, heights = np.array([*skyline, (origin + 360, height)]).T

    def clearance(positions_km: Floats) -> Floats:
        azimuth, elevation = sky.direction_deg(positions_km)
        above: Floats = elevation - np.interp((azimuth - origin) % 360 + origin, azimuths, heights)
        return above

    return clearance


def _joined(track: Indexes, rise: Floats, set_: Floats) -> Spans:
    """Pieces that touch are one span again."""
    is_first = np.ones(len(track), dtype=bool)
    is_first[1:] = (track[1:] != track[:-1]) | (rise[1:] != set_[:-1])
    return track[is_first], rise[is_first], set_[np.roll(is_first, -1)]
