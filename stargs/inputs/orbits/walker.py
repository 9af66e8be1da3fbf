"""Walker delta constellations."""

import math
from datetime import datetime

from sgp4.earth_gravity import wgs72

from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.orbits.records import Satellite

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
