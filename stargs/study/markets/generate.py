"""From a scenario to a market."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.market import Market
from clearing.documents.reading import validate
from clearing.runtime import Progress, collector_paused, silent
from stargs.study.markets.geometry import START, Geometry, numbered, profile, windows_above
from stargs.study.markets.scenario import Scenario


@collector_paused()
def generate_market(scenario: Scenario, progress: Progress = silent) -> Market:
    """The same scenario always gives the same market."""
    geometry = Geometry(**scenario.model_dump(include=set(Geometry._fields)))
    satellites = [satellite.name for satellite in geometry.satellites()]
    links = _links(scenario, geometry, _draw_efficiencies(scenario, satellites), progress)
    progress("draw tasks", 0, 0)
    document: dict[str, Any] = {
        "format": "stargs.market/2" if scenario.antennas else "stargs.market/1",
        "start": START,
        "slot_seconds": scenario.slot_seconds,
        "slots": scenario.slots,
        "reserve_price": scenario.reserve,
        "stations": _stations(scenario, geometry),
        "links": links,
        "tasks": _draw_tasks(scenario, satellites),
    }
    if scenario.minutes_share:
        document["reserve_per_minute"] = scenario.reserve_per_minute
    _ask_for_minutes(scenario, document["tasks"])
    _name_stations(scenario, document["tasks"], links)
    _name_customers(scenario, document["tasks"], satellites)
    return validate(Market, document, "the generated market")


def _stations(scenario: Scenario, geometry: Geometry) -> list[dict[str, Any]]:
    on_antennas = scenario.model_dump(include={"antennas", "setup_seconds", "min_contact_seconds"})
    sites = geometry.sites(scenario.mask)
    return [
        {"id": site.name, "bandwidth_mbps": mbps, **(on_antennas if scenario.antennas else {})}
        for site, mbps in zip(sites, _draw_bandwidths_mbps(scenario), strict=True)
    ]


def _links(
    scenario: Scenario, geometry: Geometry, efficiencies: dict[str, float], progress: Progress
) -> list[dict[str, Any]]:
    steps_deg = scenario.rate_steps_deg if min(scenario.rate_shares) < 1 else ()
    in_view, *above_steps = (
        windows_above(geometry, max(elevation_deg, scenario.mask), progress)
        for elevation_deg in (scenario.mask, *steps_deg)
    )
    links = []
    for (satellite, station), windows in in_view.items():
        link = {
            "satellite": satellite,
            "station": station,
            "efficiency": efficiencies[satellite],
            "windows": list(map(list, windows)),
        }
        if above_steps:
            higher = (above.get((satellite, station), ()) for above in above_steps)
            link["profile"] = profile([windows, *higher], scenario.rate_shares)
        links.append(link)
    return links


def _draw_bandwidths_mbps(scenario: Scenario) -> list[float]:
    """Evenly spaced about the mean, and dealt to the stations at random."""
    spread = scenario.bandwidth_spread if scenario.stations > 1 else 0
    shares = np.linspace(1 - spread, 1 + spread, scenario.stations)
    shares = _stream(scenario, "bandwidth").permutation(shares)
    return [round(share * scenario.bandwidth_mbps, 6) for share in shares.tolist()]


def _draw_efficiencies(scenario: Scenario, satellites: list[str]) -> dict[str, float]:
    """Each kind of radio is half as fast as the one before, and as many satellites have it."""
    kinds = _stream(scenario, "radio").permutation(len(satellites)) % scenario.radios
    return dict(zip(satellites, (scenario.efficiency / 2**kinds).tolist(), strict=True))


def _draw_tasks(scenario: Scenario, satellites: list[str]) -> list[dict[str, Any]]:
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


def _ask_for_minutes(scenario: Scenario, tasks: list[dict[str, Any]]) -> None:
    minutes = _draw(scenario, "minutes", *scenario.minutes).tolist()
    bids = _draw_hundredths(scenario, "bid per minute", *scenario.bid_per_minute)
    for row in _some_rows(scenario, "kind", scenario.minutes_share):
        del tasks[row]["size_gb"]
        tasks[row].update(minutes=minutes[row], bid=bids[row])


def _name_stations(
    scenario: Scenario, tasks: list[dict[str, Any]], links: list[dict[str, Any]]
) -> None:
    """A task names stations that its satellite sees at some time, if there are any."""
    seen_from = defaultdict(list)
    for link in links:
        seen_from[link["satellite"]].append(link["station"])
    stream = _stream(scenario, "named stations")
    for row in _some_rows(scenario, "named", scenario.named_share):
        if stations := seen_from[tasks[row]["satellite"]]:
            chosen = stream.permutation(len(stations))[: scenario.named_stations]
            tasks[row]["stations"] = sorted(stations[index] for index in chosen)


def _name_customers(scenario: Scenario, tasks: list[dict[str, Any]], satellites: list[str]) -> None:
    """Satellites are dealt at random, so every customer's neighbours in orbit are its rivals."""
    if scenario.customers:
        names = numbered("customer-", scenario.customers)
        dealt = _stream(scenario, "customer").permutation(len(satellites)) % scenario.customers
        owners = dict(zip(satellites, dealt.tolist(), strict=True))
        for task in tasks:
            task["customer"] = names[owners[task["satellite"]]]


def _some_rows(scenario: Scenario, name: str, share: float) -> list[int]:
    rows: list[int] = np.flatnonzero(
        _stream(scenario, name).random(scenario.tasks) < share
    ).tolist()
    return rows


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
