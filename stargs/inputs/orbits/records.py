"""What pass prediction takes and gives."""

from datetime import datetime
from typing import NamedTuple

from sgp4.api import Satrec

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
