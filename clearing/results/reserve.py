"""Where the reserve curve was before it had two kinds."""

from clearing.results.curve import sample
from clearing.results.pooled.reserve import SteppedCurve as ReserveCurve

__all__ = ["ReserveCurve", "sample"]
