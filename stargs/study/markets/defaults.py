"""A scenario's defaults and presets, apart from it so that `--help` need not wait for pydantic."""

from typing import Any

SEED = 0

# The paper's table.
TASKS = 300
PLANES = 3
SATELLITES_PER_PLANE = 8
STATIONS = 6
SLOTS = 1440
SLOT_SECONDS = 60
BANDWIDTH_MBPS = 80
SIZE_GB = (5, 20)
BID = (50, 100)
SLACK_SLOTS = (30, 90)

# What the paper leaves out.
ALTITUDE_KM = 1200
INCLINATION_DEG = 53
MASK_DEG = 0
EFFICIENCY = 1
RESERVE = 50

# Its stress tests, switched off.
BANDWIDTH_SPREAD = 0
BURST_SHARE = 0
PEAKS = 3
PEAK_WIDTH_SLOTS = 30

# What its model does not have, switched off.
RADIOS = 1
ANTENNAS = 0
SETUP_SECONDS = 0
MIN_CONTACT_SECONDS = 0
RATE_STEPS_DEG = (15, 30)
RATE_SHARES = (1, 1)
CUSTOMERS = 0
MINUTES_SHARE = 0
NAMED_SHARE = 0

# For those shares. Such minutes compete about evenly with the data of the presets on antennas.
MINUTES = (3, 8)
BID_PER_MINUTE = (20, 120)
RESERVE_PER_MINUTE = 20
NAMED_STATIONS = 2

_DAY_SLOTS = 1440

_SUN_SYNCHRONOUS = {"altitude_km": 550, "inclination_deg": 97.6, "mask": 5}
_SMALL_FLEET = {**_SUN_SYNCHRONOUS, "planes": 4, "satellites_per_plane": 34, "stations": 12}
_MEDIUM_FLEET = {**_SUN_SYNCHRONOUS, "planes": 7, "satellites_per_plane": 30, "stations": 14}
_LARGE_FLEET = {**_SUN_SYNCHRONOUS, "planes": 50, "satellites_per_plane": 20, "stations": 48}

_ON_ANTENNAS = {
    "antennas": 1,
    "setup_seconds": 120,
    "min_contact_seconds": 180,
    "radios": 3,
    "rate_shares": (0.4, 0.7),
    "size_gb": (2, 20),
    "slack_slots": (30, 180),
}

# Named scenarios of a realistic size. Each lists only where it departs from the defaults.
PRESETS: dict[str, dict[str, Any]] = {
    "antennas-900": {**_SMALL_FLEET, **_ON_ANTENNAS, "tasks": 900, "bandwidth_mbps": 600},
    "antennas-10k": {**_MEDIUM_FLEET, **_ON_ANTENNAS, "tasks": 10_000, "bandwidth_mbps": 1200},
    "antennas-100k": {
        **_LARGE_FLEET,
        **_ON_ANTENNAS,
        "tasks": 100_000,
        "bandwidth_mbps": 2400,
        "antennas": 2,
    },
    "day-900": {**_SMALL_FLEET, "tasks": 900, "bandwidth_mbps": 300},
    "day-10k": {**_MEDIUM_FLEET, "tasks": 10_000, "bandwidth_mbps": 600},
    "day-100k": {**_LARGE_FLEET, "tasks": 100_000, "bandwidth_mbps": 1200},
    "ten-days-1m": {
        **_LARGE_FLEET,
        "tasks": 1_000_000,
        "bandwidth_mbps": 1200,
        "slots": 10 * _DAY_SLOTS,
    },
    "week-5k": {
        **_SMALL_FLEET,
        "tasks": 5000,
        "bandwidth_mbps": 300,
        "slots": 7 * _DAY_SLOTS,
        "slack_slots": (3 * _DAY_SLOTS - 1,) * 2,
    },
    # At this mask a geostationary satellite sees a third of the equator, where the sites then lie.
    "geo-10k": {
        "altitude_km": 35_786,
        "inclination_deg": 0,
        "mask": 20,
        "planes": 1,
        "satellites_per_plane": 20,
        "stations": 12,
        "tasks": 10_000,
        "bandwidth_mbps": 300,
        "last_arrival": 0,
        "slack_slots": (_DAY_SLOTS - 1,) * 2,
    },
}
