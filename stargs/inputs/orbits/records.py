"""What pass prediction takes and gives."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from sgp4.api import Satrec

DEFAULT_MASK_DEG = 5.0

# Called with one sentence about input that was used, but deserves a look.
Warn = Callable[[str], None]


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


class Pass(NamedTuple):
    """A time in which a satellite and a station see each other. Both instants are in UTC."""

    satellite: str
    station: str
    start: datetime
    end: datetime
