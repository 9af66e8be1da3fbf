"""The columns that a table should have, and those that several kinds of table share."""

from typing import Literal, NamedTuple

from stargs.inputs.values.units import MBPS

GMAT_DAYS = ("utcmjd", "utcmodjulian")

_SCALES = "|".join(("utc|utcg|utcgregorian|gmt|z|iso|iso8601|isoyd|isoymd", *GMAT_DAYS))
# A title may spell out how its dates are written: Start (DD/MM/YYYY hh:mm).
_LAYOUT = "(y{2,4}(mm|mon)dd|yyyyddd|(dd(mmm?|mon)|mmdd)y{2,4})?(t?hhmm(s+f*)?z?)?"
TIME_UNIT = f"(date)?(time)?({_SCALES})?{_LAYOUT}(utc)?"


class Column(NamedTuple):
    """A column. `titles` (best first) and `unit` are patterns for text as `title_key` leaves it."""

    name: str
    titles: tuple[str, ...]
    kind: Literal["name", "number", "time"] = "name"
    unit: str = ""
    required: bool = True
    # Whether the title must give the unit, because people use several.
    needs_unit: bool = False
    # Whether only one tool writes it, so that it is not worth suggesting for an unread title.
    is_niche: bool = False
    # What its name does not say, for a user who is to pick the title that stands for it.
    meaning: str = ""

    def optional(self) -> "Column":
        return self._replace(required=False)


def time_column(name: str, *titles: str) -> Column:
    return Column(name, titles, "time", TIME_UNIT)


_CRAFT = "(satellite|sat|spacecraft|sc)"
_SITE = "((ground)?station|gs|site|facility|observer)"

SATELLITE = Column(
    "satellite",
    ("satellite", _CRAFT, f"{_CRAFT}name", f"{_CRAFT}id", "(satellite|sat|norad)(cat)?(id)?"),
)
# AWS Ground Station knows a satellite only by its Amazon resource name.
SATELLITE_OR_ARN = SATELLITE._replace(titles=(*SATELLITE.titles, "satellitearn"))
STATION = Column("station", ("station", f"{_SITE}id", _SITE, f"{_SITE}name"))
START = time_column("start", "start", "begin|aos|from")
END = time_column("end", "end|stop", "los|to|until")
# The day of a row whose times give none.
DATE = time_column("date", "(pass|contact)?(date|day)").optional()
BANDWIDTH = Column(
    "bandwidth_mbps",
    ("bandwidth", "(data|downlink)?rate|capacity"),
    "number",
    MBPS,
    required=False,
    needs_unit=True,
)
