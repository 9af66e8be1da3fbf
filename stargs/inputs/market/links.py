"""A market's links: their windows, their rate in each slot, and why a satellite has none."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_UP, Context, Decimal
from itertools import pairwise
from typing import Any

from clearing.contracts.money import EXACT
from clearing.contracts.rows import Link, united
from stargs.inputs.files.source import Reading
from stargs.inputs.market.fleet import Fleet
from stargs.inputs.orbits.records import Pass
from stargs.inputs.rates import ANY_ELEVATION, Efficiencies, Radio
from stargs.inputs.values.names import Warn, counted, listed
from stargs.inputs.values.supply import Horizon, Offer

Windows = list[tuple[int, int]]
WindowsByPair = dict[tuple[str, str], Windows]  # by satellite and station


def unite(passes: Iterable[Pass]) -> list[Pass]:
    """Sort passes, and join those of one satellite and station that overlap or touch."""
    united: list[Pass] = []
    for each in sorted(passes):
        if not united or each[:2] != united[-1][:2] or each.start > united[-1].end:
            united.append(each)
        elif each.end > united[-1].end:
            united[-1] = united[-1]._replace(end=each.end)
    return united


def windows_by_pair(passes: Iterable[Pass], horizon: Horizon) -> WindowsByPair:
    """The slots that lie wholly inside a pass, sorted. A pair that has none is left out."""
    windows: WindowsByPair = defaultdict(list)
    for each in unite(passes):
        first, last = horizon.slots_inside(each.start, each.end)
        last = min(last, horizon.slots - 1)
        if first <= last:
            windows[each.satellite, each.station].append((first, last))
    return dict(windows)


def links_from_passes(
    passes: Iterable[Pass], start: datetime, slot_seconds: int, slots: int
) -> list[Link]:
    """A link for each satellite and station that have a slot wholly inside a pass, sorted."""
    windows = windows_by_pair(passes, Horizon(start, slot_seconds, slots))
    return [
        Link(satellite=satellite, station=station, windows=tuple(spans))
        for (satellite, station), spans in windows.items()
    ]


NEVER_PASSES = "never passes over a station in the horizon"


@dataclass
class Linker:
    """`radios` is None if no table of them was given."""

    fleet: Fleet
    offers: Mapping[str, Offer]
    horizon: Horizon
    efficiencies: Efficiencies
    radios: dict[str, list[Radio]] | None
    reading: Reading

    def links(self, tasks_by_satellite: Counter[str]) -> list[dict[str, Any]]:
        """The links of these satellites, sorted."""
        satellites = set(tasks_by_satellite)
        passes = self.fleet.passes(satellites)
        windows = windows_by_pair(passes, self.horizon)
        above = self._windows_above({satellite for satellite, _ in windows})
        rows = (self._link(*pair, runs, above) for pair, runs in windows.items())
        links = [link for link in rows if link]
        if self.radios is not None and (silent := sorted(satellites - set(self.radios))):
            radios = self.reading.flag("--radios")
            self.reading.warn(
                f"{radios} lacks {listed(silent)}, whose links run at the station's rate"
            )
        self._warn_of_unheard(satellites)
        for cause, reached in (
            (NEVER_PASSES, {each.satellite for each in passes if each.start < each.end}),
            ("has no pass as long as a whole slot", {satellite for satellite, _ in windows}),
            (
                "passes no station in a band and at an elevation that its radios can use",
                {link["satellite"] for link in links},
            ),
        ):
            warn_of_unreached(satellites - reached, cause, tasks_by_satellite, self.reading.warn)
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
            radios = self.reading.flag("--radios")
            self.reading.warn(f"{radios}: no station lists the band {listed(sorted(unheard))}")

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


RateRun = tuple[int, int, Decimal]  # the first slot, the last, and the rate in Mbps

# A slot's bytes are rounded down, so a ratio such as 2/3 is rounded up: it then loses no byte.
_RATIOS = Context(prec=15, rounding=ROUND_UP)


def rate_runs(
    windows: Windows, radios: Sequence[Radio], above: Mapping[float, Windows], most_mbps: Decimal
) -> list[RateRun]:
    """The best radio's rate in each slot that one can use, held to the station's `most_mbps`.

    `above` has, for each elevation of the radios, the slots that lie wholly above it.
    """
    edges = {edge for runs in (windows, *above.values()) for a, b in runs for edge in (a, b + 1)}
    runs: list[RateRun] = []
    for first, end in pairwise(sorted(edges)):
        if not _covers(windows, first):
            continue
        rates = (_rate(radio, above, first) for radio in radios)
        mbps = min(max(rates, default=Decimal(0)), most_mbps)
        if runs and runs[-1][1:] == (first - 1, mbps):
            runs[-1] = (runs[-1][0], end - 1, mbps)
        elif mbps:
            runs.append((first, end - 1, mbps))
    return runs


def link_fields(
    runs: list[RateRun], bandwidth_mbps: Decimal, efficiency: Decimal
) -> dict[str, Any]:
    """The top rate becomes the link's efficiency, and the slower slots its profile."""
    top = max(mbps for _, _, mbps in runs)
    return {
        "efficiency": _RATIOS.divide(EXACT.multiply(top, efficiency), bandwidth_mbps),
        "windows": [list(window) for window in united([run[:2] for run in runs])],
        "profile": [[a, b, _RATIOS.divide(mbps, top)] for a, b, mbps in runs if mbps < top],
    }


def _rate(radio: Radio, above: Mapping[float, Windows], slot: int) -> Decimal:
    steps = reversed(radio.mbps_by_elevation.items())
    return next((mbps for elevation, mbps in steps if _covers(above[elevation], slot)), Decimal(0))


def _covers(windows: Windows, slot: int) -> bool:
    index = bisect_right(windows, slot, key=lambda window: window[0])
    return index > 0 and slot <= windows[index - 1][1]
