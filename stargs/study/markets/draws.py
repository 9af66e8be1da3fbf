"""The random parts of a generated market."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stargs.study.markets.geometry import numbered
from stargs.study.markets.scenario import Scenario


def draw_bandwidths_mbps(scenario: Scenario) -> list[float]:
    """Evenly spaced about the mean, and dealt to the stations at random."""
    spread = scenario.bandwidth_spread if scenario.stations > 1 else 0
    shares = np.linspace(1 - spread, 1 + spread, scenario.stations)
    shares = _stream(scenario, "bandwidth").permutation(shares)
    return [round(share * scenario.bandwidth_mbps, 6) for share in shares.tolist()]


def draw_efficiencies(scenario: Scenario, satellites: list[str]) -> dict[str, float]:
    """Each kind of radio is half as fast as the one before, and as many satellites have it."""
    kinds = _stream(scenario, "radio").permutation(len(satellites)) % scenario.radios
    return dict(zip(satellites, (scenario.efficiency / 2**kinds).tolist(), strict=True))


def draw_tasks(scenario: Scenario, satellites: list[str]) -> list[dict[str, Any]]:
    arrivals = _arrivals(scenario)
    columns = {
        "id": numbered("t", scenario.tasks),
        "satellite": [satellites[n] for n in _draw(scenario, "satellite", 0, len(satellites) - 1)],
        "arrival": arrivals.tolist(),
        "deadline": (arrivals + _draw(scenario, "slack", *scenario.slack_slots)).tolist(),
        "size_gb": _draw_hundredths(scenario, "size", *scenario.size_gb),
        "bid": _draw_hundredths(scenario, "bid", *scenario.bid),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _arrivals(scenario: Scenario) -> NDArray[np.int64]:
    """Uniform, except for a share that is normal about the middles of equal parts of the time."""
    slots = scenario.slots if scenario.last_arrival is None else scenario.last_arrival + 1
    peak = (_draw(scenario, "peak", 0, scenario.peaks - 1) + 0.5) * slots / scenario.peaks
    near_peak = _stream(scenario, "offset").normal(peak, scenario.peak_width_slots)
    in_burst = _stream(scenario, "burst").random(scenario.tasks) < scenario.burst_share
    uniform = _draw(scenario, "arrival", 0, slots - 1)
    return np.where(in_burst, np.floor(near_peak).astype(np.int64) % slots, uniform)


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
