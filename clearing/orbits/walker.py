"""Walker delta constellations."""

import math
from datetime import UTC, datetime, timedelta

from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

from clearing.orbits.records import Satellite

_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)


def walker_delta(
    planes: int, per_plane: int, altitude_km: float, inclination_deg: float, epoch: datetime
) -> list[Satellite]:
    """Circular orbits without drag, in planes spread evenly round the equator, with phasing 1."""
    radians_per_minute = 60 * math.sqrt(wgs72.mu / (wgs72.radiusearthkm + altitude_km) ** 3)
    epoch_days = (epoch - _SGP4_DAY_ZERO) / timedelta(days=1)
    drag, eccentricity, perigee = (0.0, 0.0, 0.0), 0.0, 0.0
    inclination = math.radians(inclination_deg)

    def satellite(plane: int, place: int) -> Satellite:
        node = math.tau * plane / planes
        anomaly = math.tau * (place + plane / planes) / per_plane
        orbit = (eccentricity, perigee, inclination, anomaly, radians_per_minute, node)
        elements = Satrec()
        elements.sgp4init(WGS72, "i", 0, epoch_days, *drag, *orbit)
        return Satellite(f"sat-{plane + 1}-{place + 1}", elements)

    return [satellite(plane, place) for plane in range(planes) for place in range(per_plane)]
