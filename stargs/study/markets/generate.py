"""From a scenario to a market."""

import math
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.market import Market
from clearing.contracts.rows import Link
from clearing.documents.reading import validate
from clearing.runtime.collector import collector_paused
from clearing.runtime.progress import Progress, silent
from stargs.inputs.market.links import links_from_passes
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import Site
from stargs.inputs.orbits.walker import walker_delta
from stargs.study.markets.scenario import Scenario

START = datetime(2026, 1, 1, tzinfo=UTC)

_GOLDEN_ANGLE_DEG = 180 * (3 - math.sqrt(5))


@collector_paused()
def generate_market(scenario: Scenario, progress: Progress = silent) -> Market:
    """The same scenario always gives the same market."""
    sites = _sites(scenario)
    satellites, links = _contacts(
        (scenario.planes, scenario.satellites_per_plane),
        (scenario.altitude_km, scenario.inclination_deg),
        (scenario.slots, scenario.slot_seconds),
        sites,
        progress,
    )
    progress("draw tasks", 0, 0)
    document = {
        "format": "stargs.market/1",
        "start": START,
        "slot_seconds": scenario.slot_seconds,
        "slots": scenario.slots,
        "reserve_price": scenario.reserve,
        "stations": [
            {"id": site.name, "bandwidth_mbps": mbps}
            for site, mbps in zip(sites, _bandwidths_mbps(scenario), strict=True)
        ],
        "links": [{**dict(link), "efficiency": scenario.efficiency} for link in links],
        "tasks": _tasks(scenario, satellites),
    }
    return validate(Market, document, "the generated market")


def _sites(scenario: Scenario) -> tuple[Site, ...]:
    """A golden-angle spiral, which gives each site an equal share of the band under the orbits."""
    band = math.sin(math.radians(scenario.inclination_deg))
    return tuple(
        Site(
            name,
            latitude_deg=math.degrees(math.asin(band * (1 - (2 * index + 1) / scenario.stations))),
            longitude_deg=(index * _GOLDEN_ANGLE_DEG + 180) % 360 - 180,
            min_elevation_deg=scenario.mask,
        )
        for index, name in enumerate(_numbered("gs-", scenario.stations))
    )


@lru_cache(maxsize=1)  # a study draws hundreds of markets over the same passes
def _contacts(
    shape: tuple[int, int],
    orbit: tuple[float, float],
    horizon: tuple[int, int],
    sites: tuple[Site, ...],
    progress: Progress,
) -> tuple[list[str], list[Link]]:
    satellites = walker_delta(*shape, *orbit, START)
    slots, slot_seconds = horizon
    end = START + timedelta(seconds=slots * slot_seconds)
    # These orbits are made up and have no drag, so they never go stale.
    passes = predict_passes(satellites, sites, START, end, warn=lambda _: None, progress=progress)
    names = [satellite.name for satellite in satellites]
    return names, links_from_passes(passes, START, slot_seconds, slots)


def _bandwidths_mbps(scenario: Scenario) -> list[float]:
    """Evenly spaced about the mean, and dealt to the stations at random."""
    spread = scenario.bandwidth_spread if scenario.stations > 1 else 0
    shares = np.linspace(1 - spread, 1 + spread, scenario.stations)
    shares = _stream(scenario, "bandwidth").permutation(shares)
    return [round(share * scenario.bandwidth_mbps, 6) for share in shares.tolist()]


def _tasks(scenario: Scenario, satellites: list[str]) -> list[dict[str, Any]]:
    arrivals = _arrivals(scenario)
    columns = {
        "id": _numbered("t", scenario.tasks),
        "satellite": [satellites[n] for n in _draw(scenario, "satellite", 0, len(satellites) - 1)],
        "arrival": arrivals.tolist(),
        "deadline": (arrivals + _draw(scenario, "slack", *scenario.slack_slots)).tolist(),
        "size_gb": _draw_hundredths(scenario, "size", *scenario.size_gb),
        "bid": _draw_hundredths(scenario, "bid", *scenario.bid),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _arrivals(scenario: Scenario) -> NDArray[np.int64]:
    """Uniform, except for a share that is normal about the middles of equal parts of the day."""
    peak = (_draw(scenario, "peak", 0, scenario.peaks - 1) + 0.5) * scenario.slots / scenario.peaks
    near_peak = _stream(scenario, "offset").normal(peak, scenario.peak_width_slots)
    in_burst = _stream(scenario, "burst").random(scenario.tasks) < scenario.burst_share
    uniform = _draw(scenario, "arrival", 0, scenario.slots - 1)
    return np.where(in_burst, np.floor(near_peak).astype(np.int64) % scenario.slots, uniform)


def _stream(scenario: Scenario, name: str) -> np.random.Generator:
    """Each quantity has its own stream, so that changing one parameter changes nothing else."""
    return np.random.default_rng([*name.encode(), scenario.seed])


def _draw(scenario: Scenario, name: str, low: int, high: int) -> NDArray[np.int64]:
    """A whole number for each task, from `low` to `high` inclusive."""
    shares = _stream(scenario, name).random(scenario.tasks)
    return low + (shares * (high - low + 1)).astype(np.int64)


def _draw_hundredths(scenario: Scenario, name: str, low: float, high: float) -> list[float]:
    hundredths = _draw(scenario, name, round(low * 100), round(high * 100))
    numbers: list[float] = (hundredths / 100).clip(low, high).tolist()
    return numbers


def _numbered(prefix: str, count: int) -> list[str]:
    """Ids padded with zeros, so that their order as text is their order as numbers."""
    digits = len(str(count))
    return [f"{prefix}{number:0{digits}}" for number in range(1, count + 1)]
