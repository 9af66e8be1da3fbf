"""Where a scenario's stations stand, and when its satellites are above them."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from clearing.runtime import Progress
from stargs.inputs.market.links import links_from_passes
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import Satellite, Site, walker_delta

START = datetime(2026, 1, 1, tzinfo=UTC)

_GOLDEN_ANGLE_DEG = 180 * (3 - math.sqrt(5))

Windows = Sequence[tuple[int, int]]


class Geometry(NamedTuple):
    """The part of a scenario that decides its windows."""

    planes: int
    satellites_per_plane: int
    altitude_km: float
    inclination_deg: float
    stations: int
    slots: int
    slot_seconds: int

    def satellites(self) -> list[Satellite]:
        orbit = self.altitude_km, self.inclination_deg
        return walker_delta(self.planes, self.satellites_per_plane, *orbit, START)

    def sites(self, mask_deg: float) -> list[Site]:
        """A golden-angle spiral, which gives each an equal share of the band under the orbits."""
        band = math.sin(math.radians(self.inclination_deg))
        return [
            Site(
                name,
                latitude_deg=math.degrees(math.asin(band * (1 - (2 * index + 1) / self.stations))),
                longitude_deg=(index * _GOLDEN_ANGLE_DEG + 180) % 360 - 180,
                min_elevation_deg=mask_deg,
            )
            for index, name in enumerate(numbered("gs-", self.stations))
        ]


@lru_cache(maxsize=3)  # a study draws hundreds of markets over the same mask and two steps
def windows_above(
    geometry: Geometry, elevation_deg: float, progress: Progress
) -> dict[tuple[str, str], Windows]:
    """By satellite and station, the slots that lie wholly above an elevation."""
    end = START + timedelta(seconds=geometry.slots * geometry.slot_seconds)
    satellites, sites = geometry.satellites(), geometry.sites(elevation_deg)
    # These orbits are made up and have no drag, so they never go stale.
    passes = predict_passes(satellites, sites, START, end, warn=lambda _: None, progress=progress)
    links = links_from_passes(passes, START, geometry.slot_seconds, geometry.slots)
    return {(link.satellite, link.station): link.windows for link in links}


def profile(nested: Sequence[Windows], shares: Sequence[float]) -> list[list[float]]:
    """A link's profile, from its windows above rising elevations.

    A slot that is above only the first n of them has the nth share. One above all has no entry.
    """
    changes = Counter(first for windows in nested for first, _ in windows)
    changes.subtract(last + 1 for windows in nested for _, last in windows)
    runs: list[list[float]] = []
    depth = 0
    for first, end in pairwise(sorted(slot for slot, change in changes.items() if change)):
        depth += changes[first]
        if 0 < depth <= len(shares) and shares[depth - 1] < 1:
            runs.append([first, end - 1, shares[depth - 1]])
    return runs


def numbered(prefix: str, count: int) -> list[str]:
    """Ids padded with zeros, so that their order as text is their order as numbers."""
    digits = len(str(count))
    return [f"{prefix}{number:0{digits}}" for number in range(1, count + 1)]
