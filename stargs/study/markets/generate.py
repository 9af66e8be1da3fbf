"""From a scenario to a market."""

from typing import Any

from clearing.contracts.market import Market
from clearing.documents.reading import validate
from clearing.runtime import Progress, collector_paused, silent
from stargs.study.markets.draws import draw_bandwidths_mbps, draw_efficiencies, draw_tasks
from stargs.study.markets.geometry import START, Geometry, profile, windows_above
from stargs.study.markets.scenario import Scenario


@collector_paused()
def generate_market(scenario: Scenario, progress: Progress = silent) -> Market:
    """The same scenario always gives the same market."""
    geometry = Geometry(**scenario.model_dump(include=set(Geometry._fields)))
    satellites = [satellite.name for satellite in geometry.satellites()]
    links = _links(scenario, geometry, draw_efficiencies(scenario, satellites), progress)
    progress("draw tasks", 0, 0)
    document = {
        "format": "stargs.market/2" if scenario.antennas else "stargs.market/1",
        "start": START,
        "slot_seconds": scenario.slot_seconds,
        "slots": scenario.slots,
        "reserve_price": scenario.reserve,
        "stations": _stations(scenario, geometry),
        "links": links,
        "tasks": draw_tasks(scenario, satellites),
    }
    return validate(Market, document, "the generated market")


def _stations(scenario: Scenario, geometry: Geometry) -> list[dict[str, Any]]:
    on_antennas = scenario.model_dump(include={"antennas", "setup_seconds", "min_contact_seconds"})
    sites = geometry.sites(scenario.mask)
    return [
        {"id": site.name, "bandwidth_mbps": mbps, **(on_antennas if scenario.antennas else {})}
        for site, mbps in zip(sites, draw_bandwidths_mbps(scenario), strict=True)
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
