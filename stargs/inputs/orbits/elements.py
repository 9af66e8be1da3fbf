"""One set of mean elements, from whichever format."""

import math
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sgp4.api import WGS72, Satrec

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
