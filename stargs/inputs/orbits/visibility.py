"""When sampled tracks stand above one site's mask. Time is counted in samples."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stargs.inputs.orbits.records import Site
from stargs.inputs.orbits.tracks import Floats

Indexes = NDArray[np.intp]

# Between samples a track follows the polynomial through this many samples on either side.
# Two minutes apart, that is within a metre of SGP4 in a low circular orbit.
REACH = 3
_OFFSETS = np.arange(-REACH, REACH + 1)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_OFFSETS))
_HALVINGS = 17
_SLOPE_STEP = 1e-3
# How far a turning point can lie beyond its sample, in second differences. A parabola needs 1/8,
# and the sharpest peak, of a satellite 100 km overhead, needs 6.
_MOST_GAIN_PER_BEND = 16

_WGS84_RADIUS_KM = 6378.137
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Sky:
    """The sky of one site."""

    def __init__(self, site: Site) -> None:
        latitude, longitude = math.radians(site.latitude_deg), math.radians(site.longitude_deg)
        x, y, z = self._up = np.array(
            [
                math.cos(latitude) * math.cos(longitude),
                math.cos(latitude) * math.sin(longitude),
                math.sin(latitude),
            ]
        )
        normal_km = _WGS84_RADIUS_KM / math.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * z * z)
        surface_km = normal_km * np.array([x, y, z * (1 - _WGS84_ECCENTRICITY_SQUARED)])
        self._position_km = surface_km + self._up * site.altitude_m / 1000
        self._sine_of_mask = math.sin(math.radians(site.min_elevation_deg))

    def clearance(self, positions_km: Floats) -> Floats:
        """The sine of the elevation less that of the mask. The first axis is x, y, z."""
        x, y, z = (axis - at for axis, at in zip(positions_km, self._position_km, strict=True))
        height = x * self._up[0] + y * self._up[1] + z * self._up[2]
        clearance: Floats = height / np.sqrt(x * x + y * y + z * z) - self._sine_of_mask
        return clearance


def visible_spans(tracks_km: Floats, sky: Sky) -> tuple[Indexes, Floats, Floats]:
    """(track, rise, set) of each span, in that order, for tracks of shape (3, tracks, samples).

    The `REACH` samples at each end only support the interpolation; spans are cut off there.
    """
    clearance = sky.clearance(tracks_km)
    first, last = REACH, clearance.shape[1] - 1 - REACH
    above = clearance[:, first : last + 1] > 0

    track, sample = np.nonzero(above[:, :-1] != above[:, 1:])
    curve = _curve(tracks_km, track, sample + first, sky)
    crossings = _sign_change(curve, np.zeros(len(track)), np.ones(len(track)))
    edges = [(track, sample + first + crossings)]

    # A peak below the mask may hide a grazing pass between samples; a trough above it, a gap.
    change = np.diff(clearance[:, first - 1 : last + 2])
    rising = change > 0
    track, sample = np.nonzero((rising[:, :-1] != rising[:, 1:]) & (rising[:, 1:] == above))
    bend = np.abs(change[track, sample + 1] - change[track, sample])
    near = np.abs(clearance[track, sample + first]) <= _MOST_GAIN_PER_BEND * bend
    track, sample = track[near], sample[near]
    curve = _curve(tracks_km, track, sample + first, sky)
    ones = np.ones(len(track))
    turn = _sign_change(lambda at: curve(at + _SLOPE_STEP) - curve(at - _SLOPE_STEP), -ones, ones)
    hidden = (curve(turn) > 0) != above[track, sample]
    track, sample, turn, ones = track[hidden], sample[hidden] + first, turn[hidden], ones[hidden]
    if len(track):
        curve = _curve(tracks_km, track, sample, sky)
        edges += [(track, sample + _sign_change(curve, turn, side)) for side in (-ones, ones)]

    for column, end in ((0, first), (-1, last)):
        track = np.flatnonzero(above[:, column])
        edges.append((track, np.full(len(track), float(end))))

    track, time = (np.concatenate(parts) for parts in zip(*edges, strict=True))
    order = np.lexsort((time, track))
    return track[order[::2]], time[order[::2]], time[order[1::2]]


def _curve(
    tracks_km: Floats, track: Indexes, sample: Indexes, sky: Sky
) -> Callable[[Floats], Floats]:
    """Clearance as a function of the time from each (track, sample), good from -1 to 1."""
    nearby_km = tracks_km[:, track[:, None], sample[:, None] + _OFFSETS]
    coefficients = np.einsum("pk,ank->pan", _TO_COEFFICIENTS, nearby_km, order="C")

    def clearance(at: Floats) -> Floats:
        positions_km = coefficients[0]
        for coefficient in coefficients[1:]:
            positions_km = positions_km * at + coefficient
        return sky.clearance(positions_km)

    return clearance


def _sign_change(function: Callable[[Floats], Floats], start: Floats, end: Floats) -> Floats:
    """Bisect many intervals at once."""
    positive_at_start = function(start) > 0
    step = (end - start) / 2
    middle = start + step
    for _ in range(_HALVINGS):
        step = step / 2
        middle = middle + np.where((function(middle) > 0) == positive_at_start, step, -step)
    return middle
