"""Pass prediction."""

import math
import warnings
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from clearing.errors import LimitError, quoted
from clearing.runtime import Progress, collector_paused, silent
from stargs.inputs.orbits.records import Pass, Satellite, Site
from stargs.inputs.orbits.tracks import (
    DAY_SECONDS,
    REACH,
    UNIX_EPOCH,
    Floats,
    Track,
    earth_rotation,
    epoch_unix_seconds,
    instant,
    track,
)
from stargs.inputs.orbits.visibility import Sky, clear_of_skyline, visible_spans
from stargs.inputs.values.names import Warn

MAX_DAYS = 366
MAX_PASSES = 5_000_000
STALE_DAYS = 14

_STEP_SECONDS = 120
_SAMPLES_PER_BATCH = 100_000
_MARGIN_SECONDS = (REACH + 1) * _STEP_SECONDS
_MILLISECOND = timedelta(milliseconds=1)


@collector_paused()
def predict_passes(
    satellites: Sequence[Satellite],
    sites: Sequence[Site],
    start: datetime,
    end: datetime,
    *,
    warn: Warn = warnings.warn,
    progress: Progress = silent,
) -> list[Pass]:
    """Every pass between two zoned instants, cut off at them, by satellite, station and start.

    Edges are whole milliseconds. A satellite has no passes beyond a decay, and `warn` is told.
    """
    if end - start > timedelta(days=MAX_DAYS):
        raise LimitError(f"passes are predicted for at most {MAX_DAYS} days at a time")
    # Samples fall on even minutes, so that moving the horizon does not move a pass.
    first = math.floor(start.timestamp() / _STEP_SECONDS) - REACH - 1
    last = math.ceil(end.timestamp() / _STEP_SECONDS) + REACH + 1
    times = np.arange(first, last + 1, dtype=np.float64) * _STEP_SECONDS
    rotation = earth_rotation(times)
    _warn_of_age(satellites, start, end, warn)

    passes: list[Pass] = []
    batch_size = max(_SAMPLES_PER_BATCH // len(times), 1)
    for done in range(0, len(satellites), batch_size):
        progress("passes", done, len(satellites))
        names = [satellite.name for satellite in satellites[done : done + batch_size]]
        tracks = [track(s.elements, times, rotation) for s in satellites[done : done + batch_size]]
        spans = [_believable(*named, start, end, warn) for named in zip(names, tracks, strict=True)]
        tracks_km = np.stack([each.positions_km.T for each in tracks], axis=1).copy()
        for site in sites:
            passes += _passes_over(site, names, tracks_km, times[0], np.array(spans))
            if len(passes) > MAX_PASSES:
                raise LimitError(f"more than the limit of {MAX_PASSES:,} passes; use fewer hours")
    progress("passes", len(satellites), len(satellites))
    return sorted(passes)


def _passes_over(
    site: Site, names: list[str], tracks_km: Floats, first_second: float, believable: Floats
) -> list[Pass]:
    sky = Sky(site)
    rows, rises, sets = visible_spans(tracks_km, sky)
    if site.skyline and len(rows):
        rows, rises, sets = clear_of_skyline(tracks_km, sky, site.skyline, (rows, rises, sets))
    starts = np.maximum(first_second + rises * _STEP_SECONDS, believable[rows, 0])
    ends = np.minimum(first_second + sets * _STEP_SECONDS, believable[rows, 1])
    starts_ms, ends_ms = (np.rint(edge * 1000).astype(np.int64).tolist() for edge in (starts, ends))
    return [
        Pass(names[row], site.name, UNIX_EPOCH + a * _MILLISECOND, UNIX_EPOCH + b * _MILLISECOND)
        for row, a, b in zip(rows.tolist(), starts_ms, ends_ms, strict=True)
        if a < b
    ]


def _believable(
    name: str, path: Track, start: datetime, end: datetime, warn: Warn
) -> tuple[float, float]:
    """The part of the horizon, in Unix seconds, in which no failure of SGP4 touches the track."""
    first, last = start.timestamp(), end.timestamp()
    if (failure := path.after_epoch) and failure.unix_seconds - _MARGIN_SECONDS < last:
        last = failure.unix_seconds - _MARGIN_SECONDS
        warn(f"{quoted(name)} has no passes after {instant(last):%F %R} UTC: {failure.cause}")
    if (failure := path.before_epoch) and failure.unix_seconds + _MARGIN_SECONDS > first < last:
        first = failure.unix_seconds + _MARGIN_SECONDS
        warn(
            f"{quoted(name)} has no passes before {instant(first):%F %R} UTC: "
            "SGP4 cannot take its elements back so far from their epoch"
        )
    return first, last


def _warn_of_age(
    satellites: Sequence[Satellite], start: datetime, end: datetime, warn: Warn
) -> None:
    def age_days(satellite: Satellite) -> float:
        epoch = epoch_unix_seconds(satellite.elements)
        return max(end.timestamp() - epoch, epoch - start.timestamp()) / DAY_SECONDS

    stale = [satellite for satellite in satellites if age_days(satellite) > STALE_DAYS]
    if stale:
        oldest = max(stale, key=age_days)
        others = f", and {len(stale) - 1:,} more are over {STALE_DAYS} days" * (len(stale) > 1)
        warn(
            f"the epoch of {quoted(oldest.name)} is up to {age_days(oldest):,.0f} days from the "
            f"horizon{others}. Passes from stale elements can be minutes out; use fresh ones"
        )
