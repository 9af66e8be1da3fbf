"""Where SGP4 puts a satellite over the turning Earth, at samples and between them."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SGP4_ERRORS, Satrec

Floats = NDArray[np.float64]

DAY_SECONDS = 86_400
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_EPOCH_JD = 2_440_587.5
_J2000_UNIX_SECONDS = 946_728_000
_DECAYED = 6
_MOST_PROBES = 200


class Failure(NamedTuple):
    unix_seconds: float
    cause: str


class Track(NamedTuple):
    """Earth-fixed positions, shape (times, 3), and the failures nearest the epoch on each side."""

    positions_km: Floats
    before_epoch: Failure | None
    after_epoch: Failure | None


def epoch_unix_seconds(elements: Satrec) -> float:
    return float((elements.jdsatepoch - _UNIX_EPOCH_JD + elements.jdsatepochF) * DAY_SECONDS)


def instant(unix_seconds: float) -> datetime:
    return UNIX_EPOCH + timedelta(seconds=unix_seconds)


def earth_rotation(unix_seconds: Floats) -> NDArray[np.complex128]:
    """Factors that turn x + iy from SGP4's frame to the Earth's: GMST 1982, with UTC for UT1."""
    seconds = unix_seconds - _J2000_UNIX_SECONDS
    centuries = seconds / (36_525 * DAY_SECONDS)
    gain = (8_640_184.812866 + (0.093104 - 6.2e-6 * centuries) * centuries) * centuries
    turns = (67_310.54841 + seconds + gain) % DAY_SECONDS / DAY_SECONDS
    return np.asarray(np.exp(-2j * np.pi * turns))


def track(elements: Satrec, unix_seconds: Floats, rotation: NDArray[np.complex128]) -> Track:
    """Propagate. Where SGP4 fails, the position is the Earth's centre, which no site sees."""
    # Past a decay, SGP4's drag polynomial lifts the satellite out of the ground again and reports
    # no error. So the way from the epoch is probed too, and nothing beyond a failure is believed.
    epoch = epoch_unix_seconds(elements)
    nearest = min(max(epoch, unix_seconds[0]), unix_seconds[-1])
    probes = min(int(abs(nearest - epoch) / 3600) + 1, _MOST_PROBES)
    times = np.concatenate([unix_seconds, np.linspace(epoch, nearest, probes)])
    days, seconds = np.divmod(times, DAY_SECONDS)
    codes, positions, _ = elements.sgp4_array(days + _UNIX_EPOCH_JD, seconds / DAY_SECONDS)
    radii_km = np.sqrt(np.einsum("ij,ij->i", positions, positions))
    failed = (codes != 0) | ~(radii_km < _ceiling_km(elements))

    def first_failure(side: NDArray[np.bool_]) -> Failure | None:
        indexes = np.flatnonzero(failed & side)
        if not len(indexes):
            return None
        soonest = indexes[np.abs(times[indexes] - epoch).argmin()]
        # The times asked for come before the probes, so the cause is theirs if they failed.
        return Failure(float(times[soonest]), _cause(codes[indexes[0]], radii_km[indexes[0]]))

    positions[failed] = 0
    x, y, z = positions[: len(unix_seconds)].T
    turned = (x + 1j * y) * rotation
    return Track(
        np.column_stack([turned.real, turned.imag, z]),
        first_failure(times <= epoch),
        first_failure(times >= epoch),
    )


def _ceiling_km(elements: Satrec) -> float:
    """No real motion takes a satellite this far out. The Moon can stretch a deep-space orbit."""
    eccentricity = 1 if elements.method == "d" else elements.ecco
    return float(1.1 * elements.a * (1 + eccentricity) * elements.radiusearthkm)


def _cause(code: int, radius_km: float) -> str:
    if code == _DECAYED:
        return "by its elements it has decayed"
    if code:
        return f"it has decayed, or its elements are stale (SGP4: {SGP4_ERRORS[code]})"
    return f"its elements are stale, or it has decayed (SGP4 puts it {radius_km:,.0f} km away)"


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
    """A measure of position, by the time in samples from each (track, sample): from -1 to 1."""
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
