"""What pass prediction takes and gives, and a constellation to try it on."""

import math
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

DEFAULT_MASK_DEG = 5.0

# The hills around a site: (azimuth, elevation) in degrees, clockwise over at most one turn.
Skyline = tuple[tuple[float, float], ...]


class Satellite(NamedTuple):
    name: str
    elements: Satrec


class Site(NamedTuple):
    """Where a station stands on the WGS84 ellipsoid, and the lowest elevation it works at."""

    name: str
    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0.0
    min_elevation_deg: float = DEFAULT_MASK_DEG
    skyline: Skyline = ()


class Pass(NamedTuple):
    """A time in which a satellite and a station see each other. Both instants are in UTC."""

    satellite: str
    station: str
    start: datetime
    end: datetime


_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_MINUTES_PER_DAY = 1440


class ElementSet(NamedTuple):
    """`number` is the catalogue number without leading zeros. It or the name may be empty."""

    name: str
    number: str
    epoch: datetime
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    ascending_node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar: float

    def satrec(self) -> Satrec:
        satrec = Satrec()
        # The number and the derivatives of the mean motion play no part in SGP4.
        satrec.sgp4init(
            WGS72,
            "i",
            0,
            (self.epoch - _SGP4_DAY_ZERO) / timedelta(days=1),
            self.bstar,
            0.0,
            0.0,
            self.eccentricity,
            math.radians(self.perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.revolutions_per_day * math.tau / _MINUTES_PER_DAY,
            math.radians(self.ascending_node_deg),
        )
        return satrec


_SECONDS_PER_DAY = 86_400


def walker_delta(
    planes: int, per_plane: int, altitude_km: float, inclination_deg: float, epoch: datetime
) -> list[Satellite]:
    """Circular orbits without drag, in planes spread evenly round the equator, with phasing 1."""
    radians_per_second = math.sqrt(wgs72.mu / (wgs72.radiusearthkm + altitude_km) ** 3)

    def satellite(plane: int, place: int) -> Satellite:
        elements = ElementSet(
            name=f"sat-{plane + 1}-{place + 1}",
            number="",
            epoch=epoch,
            revolutions_per_day=radians_per_second * _SECONDS_PER_DAY / math.tau,
            eccentricity=0.0,
            inclination_deg=inclination_deg,
            ascending_node_deg=360 * plane / planes,
            perigee_deg=0.0,
            mean_anomaly_deg=360 * (place + plane / planes) / per_plane,
            bstar=0.0,
        )
        return Satellite(elements.name, elements.satrec())

    return [satellite(plane, place) for plane in range(planes) for place in range(per_plane)]
