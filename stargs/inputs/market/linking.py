"""A market's links, and why a satellite has none."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from stargs.inputs.market.fleet import Fleet
from stargs.inputs.market.links import Windows, WindowsByPair, windows_by_pair
from stargs.inputs.market.profiles import link_fields, rate_runs
from stargs.inputs.rates.efficiencies import Efficiencies
from stargs.inputs.rates.radios import ANY_ELEVATION, Radio
from stargs.inputs.values.horizon import Horizon
from stargs.inputs.values.messages import Warn, counted, listed
from stargs.inputs.values.offer import Offer

NEVER_PASSES = "never passes over a station in the horizon"


@dataclass
class Linker:
    """`radios` is None if no table of them was given."""

    fleet: Fleet
    offers: Mapping[str, Offer]
    horizon: Horizon
    efficiencies: Efficiencies
    radios: dict[str, list[Radio]] | None
    warn: Warn

    def links(self, tasks_by_satellite: Counter[str]) -> list[dict[str, Any]]:
        """The links of these satellites, sorted."""
        satellites = set(tasks_by_satellite)
        passes = self.fleet.passes(satellites)
        windows = windows_by_pair(passes, self.horizon)
        above = self._windows_above({satellite for satellite, _ in windows})
        rows = (self._link(*pair, runs, above) for pair, runs in windows.items())
        links = [link for link in rows if link]
        if self.radios is not None and (silent := sorted(satellites - set(self.radios))):
            self.warn(f"--radios lacks {listed(silent)}, whose links run at the station's rate")
        self._warn_of_unheard(satellites)
        for cause, reached in (
            (NEVER_PASSES, {each.satellite for each in passes if each.start < each.end}),
            ("has no pass as long as a whole slot", {satellite for satellite, _ in windows}),
            (
                "passes no station in a band and at an elevation that its radios can use",
                {link["satellite"] for link in links},
            ),
        ):
            warn_of_unreached(satellites - reached, cause, tasks_by_satellite, self.warn)
            satellites &= reached
        return links

    def _warn_of_unheard(self, satellites: set[str]) -> None:
        """With K written for Ka, a satellite would sell only its slow band."""
        unheard = {
            radio.band
            for satellite in satellites
            for radio in (self.radios or {}).get(satellite, ())
            if not any(radio.reaches(offer.bands) for offer in self.offers.values())
        }
        if unheard:
            self.warn(f"--radios: no station lists the band {listed(sorted(unheard))}")

    def _link(
        self, satellite: str, station: str, windows: Windows, above: dict[float, WindowsByPair]
    ) -> dict[str, Any] | None:
        ends = {"satellite": satellite, "station": station}
        given = self.efficiencies.get
        efficiency = given((satellite, station)) or given((satellite, None)) or Decimal(1)
        if not (self.radios and satellite in self.radios):
            return ends | {"efficiency": efficiency, "windows": [list(each) for each in windows]}
        offer = self.offers[station]
        radios = [radio for radio in self.radios[satellite] if radio.reaches(offer.bands)]
        steps = {
            elevation: above[elevation].get((satellite, station), [])
            if elevation in above
            else windows
            for radio in radios
            for elevation in radio.mbps_by_elevation
        }
        runs = rate_runs(windows, radios, steps, offer.bandwidth_mbps)
        return ends | link_fields(runs, offer.bandwidth_mbps, efficiency) if runs else None

    def _windows_above(self, satellites: set[str]) -> dict[float, WindowsByPair]:
        """For each elevation at which a radio of these satellites changes its rate."""
        users = defaultdict(set)
        for satellite in satellites:
            for radio in (self.radios or {}).get(satellite, ()):
                for elevation in radio.mbps_by_elevation.keys() - {ANY_ELEVATION}:
                    users[elevation].add(satellite)
        return {
            elevation: windows_by_pair(self.fleet.passes_above(using, elevation), self.horizon)
            for elevation, using in users.items()
        }


def warn_of_unreached(
    satellites: Collection[str], cause: str, tasks_by_satellite: Counter[str], warn: Warn
) -> None:
    if satellites:
        tasks = sum(tasks_by_satellite[satellite] for satellite in satellites)
        subject = "each of " * (len(satellites) > 1) + listed(sorted(satellites))
        warn(f"{subject} {cause}" + f", so {counted(tasks, 'task')} will lose" * (tasks > 0))
