"""The benchmark's markets: generated once and kept, unless a file is given in their place."""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import stargs
from benchmarks.clearing.processes import run_python
from benchmarks.clearing.release import ROOT
from stargs.study.markets.defaults import PRESETS
from stargs.study.markets.scenario import Scenario

GENERATED: dict[str, dict[str, Any]] = {
    **{name: {"preset": name} for name in PRESETS},
    "fleets-900": {"preset": "antennas-900", "customers": 6},
    "fleets-10k": {"preset": "antennas-10k", "customers": 6},
    "fleets-100k": {"preset": "antennas-100k", "customers": 20},
    "minutes-10k": {"preset": "antennas-10k", "minutes_share": 0.333},
    "antennas-long-10k": {"preset": "antennas-10k", "slack_slots": (6 * 60, 23 * 60)},
    "antennas-week-5k": {
        "preset": "week-5k",
        "antennas": 1,
        "setup_seconds": 120,
        "min_contact_seconds": 180,
        "rate_shares": (0.4, 0.7),
    },
    "week-20k": {"preset": "week-5k", "tasks": 20_000},
    "week-50k": {"preset": "week-5k", "tasks": 50_000},
    # Its stations are full already, so more tasks alone would add only losers.
    "geo-100k": {"preset": "geo-10k", "tasks": 100_000, "bandwidth_mbps": 3000},
}


class Markets:
    def __init__(self, cache: Path, given: Mapping[str, Path]) -> None:
        self._cache, self._paths = cache, dict(given)

    def path(self, name: str) -> Path:
        if name not in self._paths:
            self._paths[name] = self._generate(name)
        return self._paths[name]

    def cut_finer(self, name: str, parts: int, folder: Path) -> str:
        """Name a copy of a market in which every slot is cut into so many."""
        market = stargs.read_market(self.path(name)).model_dump(mode="json")
        if market["slot_seconds"] % parts:
            raise SystemExit(f"{name}: its slots cannot be cut into {parts} of whole seconds")
        market["slot_seconds"] //= parts
        market["slots"] *= parts
        bookings = [run for station in market["stations"] for run in station.get("booked", [])]
        runs = [
            run for link in market["links"] for run in link["windows"] + link.get("profile", [])
        ]
        for rows, first, last in (
            (market["tasks"], "arrival", "deadline"),
            (bookings, "first_slot", "last_slot"),
            (runs, 0, 1),
        ):
            for row in rows:
                row[first], row[last] = row[first] * parts, (row[last] + 1) * parts - 1
        finer = f"{name} in {market['slot_seconds']} s slots"
        self._paths[finer] = folder / f"{finer}.json"
        stargs.write(stargs.Market.model_validate(market), self._paths[finer])
        return finer

    def _generate(self, name: str) -> Path:
        """In a process of its own, since a million tasks leave gigabytes behind."""
        parameters = GENERATED[name]
        scenario = Scenario.checked(**parameters).model_dump_json().encode()
        path = self._cache / f"{name}-{hashlib.sha256(scenario).hexdigest()[:8]}.json"
        if not path.exists():
            print(f"Generating {path}", flush=True)
            flags: list[str] = []
            for key, value in parameters.items():
                values = value if isinstance(value, tuple) else (value,)
                flags += f"--{key.replace('_', '-')}", *map(str, values)
            run_python(ROOT, "-m", "stargs", "generate", *flags, "-o", path, limit_seconds=math.inf)
        return path
