"""The columns of a table of stations, and the flags and defaults that stand in for them."""

from decimal import Decimal
from typing import NamedTuple

from clearing.contracts import limits
from stargs.inputs.files.json_records import KEY
from stargs.inputs.orbits.records import DEFAULT_MASK_DEG
from stargs.inputs.tables.columns import BANDWIDTH, Column
from stargs.inputs.values.bounds import Check, between, quantity, whole
from stargs.inputs.values.units import DEGREES, METRES, SECONDS

_SITE = "((ground)?station|gs|site)"

ID = Column(
    "id", ("id", f"{_SITE}id", _SITE, "(station|site)name", "name", "featureid", "location", KEY)
)
LATITUDE = Column("latitude", ("latitude|lat",), "number", f"({DEGREES})?n?")
LONGITUDE = Column("longitude", ("longitude|lon|long|lng",), "number", f"({DEGREES})?e?")
ALTITUDE = Column(
    "altitude_m",
    ("altitude|alt|height", "elev(ation)?(?=m)", "pointheight"),
    "number",
    METRES,
    required=False,
)
MASK = Column(
    "min_elevation_deg",
    ("min(imum)?el(ev|evation)?(angle)?", "(el|elev|elevation|horizon)?mask(angle)?", "minhorizon"),
    "number",
    DEGREES,
    required=False,
)
ANTENNAS = Column(
    "antennas", ("antennas", "(number(of)?|num)antennas|antennacount"), "number", required=False
)
SETUP = Column("setup_seconds", ("setup(time)?",), "number", SECONDS, False, needs_unit=True)
MIN_CONTACT = Column(
    "min_contact_seconds",
    ("min(imum)?contact(time|duration|length)?",),
    "number",
    SECONDS,
    required=False,
    needs_unit=True,
)
BANDS = Column("bands", ("(frequency)?bands", "(frequency)?band"), required=False)

TIMING = (SETUP, MIN_CONTACT)


class Setting(NamedTuple):
    """A number that a flag gives to the stations that lack it."""

    flag: str
    check: Check
    default: Decimal | None = None


SETTINGS = {
    MASK: Setting("--mask", between(-90, 90), Decimal(DEFAULT_MASK_DEG)),
    ALTITUDE: Setting("--altitude-m", between(-500, 20_000), Decimal(0)),
    BANDWIDTH: Setting("--bandwidth-mbps", quantity),
    ANTENNAS: Setting("--antennas", whole(1, limits.MAX_ANTENNAS_AT_STATION)),
    SETUP: Setting("--setup-seconds", between(0, limits.MAX_SETUP_SECONDS), Decimal(0)),
    MIN_CONTACT: Setting("--min-contact-seconds", between(0, limits.MAX_SETUP_SECONDS), Decimal(0)),
}
