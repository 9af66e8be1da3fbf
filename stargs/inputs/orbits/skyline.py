"""Cutting out of passes the times at which a satellite is behind a hill.

A skyline has corners, so the clearance over it is not smooth, and its turning points say nothing.
Each pass is therefore cut at the samples into pieces, and each piece is looked at every second.
Time is counted in samples.
"""

from collections.abc import Callable

import numpy as np

from stargs.inputs.orbits.curves import Indexes, curves, sign_change
from stargs.inputs.orbits.records import Skyline
from stargs.inputs.orbits.sky import Sky
from stargs.inputs.orbits.tracks import Floats
from stargs.inputs.orbits.visibility import Spans, paired

_LOOKS = np.linspace(0, 1, 121)


def clear_of_skyline(tracks_km: Floats, sky: Sky, skyline: Skyline, spans: Spans) -> Spans:
    """The parts of spans that are above the straight lines between the points of a skyline."""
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
