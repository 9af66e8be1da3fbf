"""What happens between the samples of a track. Time is counted in samples."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stargs.inputs.orbits.tracks import Floats

Indexes = NDArray[np.intp]
# Many functions of time at once: it takes a time for each, and gives a value for each.
Curves = Callable[[Floats], Floats]

# Between samples a track follows the polynomial through this many samples on either side.
# Two minutes apart, that is within a metre of SGP4 in a low circular orbit.
REACH = 3
_OFFSETS = np.arange(-REACH, REACH + 1)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_OFFSETS))
_HALVINGS = 17


def curves(
    tracks_km: Floats, track: Indexes, sample: Indexes, measure: Callable[[Floats], Floats]
) -> Curves:
    """A measure of position, by the time from each (track, sample). It is good from -1 to 1."""
    nearby_km = tracks_km[:, track[:, None], sample[:, None] + _OFFSETS]
    coefficients = np.einsum("pk,ank->pan", _TO_COEFFICIENTS, nearby_km, order="C")

    def measured(at: Floats) -> Floats:
        positions_km = coefficients[0]
        for coefficient in coefficients[1:]:
            positions_km = positions_km * at + coefficient
        return measure(positions_km)

    return measured


def sign_change(function: Curves, start: Floats, end: Floats) -> Floats:
    """The time at which each curve changes its sign between `start` and `end`, by bisection."""
    positive_at_start = function(start) > 0
    step = (end - start) / 2
    middle = start + step
    for _ in range(_HALVINGS):
        step = step / 2
        middle = middle + np.where((function(middle) > 0) == positive_at_start, step, -step)
    return middle
