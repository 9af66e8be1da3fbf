"""The benchmark's own markets, and the known answers of markets that are given to it."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import stargs
from benchmarks.clearing.measuring import check
from stargs.study.markets.generate import generate_market
from stargs.study.markets.scenario import Scenario

# Tasks -> (planes of 20 satellites, stations, Mbps). Each has far more demand than room.
_FLEETS = {1_000: (5, 6, 200), 10_000: (10, 16, 500), 100_000: (50, 48, 1200)}


def write_generated(tasks: int, folder: Path, slot_seconds: int = 60) -> Path:
    """Past the largest fleet, bandwidth grows with the tasks and the geometry stays."""
    size = min(tasks, max(_FLEETS))
    planes, stations, mbps = _FLEETS[size]
    scenario = Scenario(
        tasks=tasks,
        planes=planes,
        satellites_per_plane=20,
        stations=stations,
        bandwidth_mbps=mbps * tasks / size,
        altitude_km=550,
        inclination_deg=97.6,
        mask=5,
        slot_seconds=slot_seconds,
        slots=86_400 // slot_seconds,
        slack_slots=(1800 // slot_seconds, 5400 // slot_seconds),
    )
    path = folder / f"walker-{tasks}-in-{slot_seconds}s-slots.json"
    if not path.exists():
        stargs.write(generate_market(scenario), path)
    return path


def check_expected(path: Path, settlement: stargs.Settlement) -> str:
    """Compare with NAME.expected.json[.gz] beside the market, if there is one."""
    answers = path.with_name(path.name.replace(".json", ".expected.json"))
    if answers == path or not answers.exists():
        return "no expected answers beside it"
    data = answers.read_bytes()
    expected = json.loads(gzip.decompress(data) if answers.suffix == ".gz" else data)
    winners = {winner.task: winner for winner in settlement.winners}
    stations = {task: winner.station for task, winner in winners.items()}
    check(stations == expected["stations"], "every station is the expected one")
    for task, price in expected["critical"].items():
        check(winners[task].unit_price == Decimal(price), f"{task} pays {price}")
    return f"{len(stations):,} stations and {len(expected['critical']):,} prices as expected"
