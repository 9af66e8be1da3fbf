"""Named scenarios of a realistic size. Each lists only where it departs from the defaults."""

from typing import Any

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
