"""How a satellite stands in the sky of one site."""

import math

import numpy as np

from stargs.inputs.orbits.records import Site
from stargs.inputs.orbits.tracks import Floats

_WGS84_RADIUS_KM = 6378.137
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Sky:
    """Positions are fixed to the Earth, and their first axis is x, y, z."""

    def __init__(self, site: Site) -> None:
        latitude, longitude = math.radians(site.latitude_deg), math.radians(site.longitude_deg)
        x, y, z = self._up = np.array(
            [
                math.cos(latitude) * math.cos(longitude),
                math.cos(latitude) * math.sin(longitude),
                math.sin(latitude),
            ]
        )
        self._east = np.array([-math.sin(longitude), math.cos(longitude), 0])
        normal_km = _WGS84_RADIUS_KM / math.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * z * z)
        surface_km = normal_km * np.array([x, y, z * (1 - _WGS84_ECCENTRICITY_SQUARED)])
        self._position_km = surface_km + self._up * site.altitude_m / 1000
        self._sine_of_mask = math.sin(math.radians(site.min_elevation_deg))

    def clearance(self, positions_km: Floats) -> Floats:
        """The sine of the elevation less that of the mask: positive when a satellite is in view."""
        x, y, z = self._from_site(positions_km)
        height = x * self._up[0] + y * self._up[1] + z * self._up[2]
        clearance: Floats = height / np.sqrt(x * x + y * y + z * z) - self._sine_of_mask
        return clearance

    def direction_deg(self, positions_km: Floats) -> tuple[Floats, Floats]:
        """The azimuth, clockwise from north, and the elevation."""
        x, y, z = self._from_site(positions_km)
        axes = (self._east, np.cross(self._up, self._east), self._up)
        east, north, up = (x * axis[0] + y * axis[1] + z * axis[2] for axis in axes)
        level = np.sqrt(east * east + north * north)
        return np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(up, level))

    def _from_site(self, positions_km: Floats) -> list[Floats]:
        return [axis - at for axis, at in zip(positions_km, self._position_km, strict=True)]
