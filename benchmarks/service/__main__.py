"""Measure a real `stargs serve` with two worker processes. Without a part, all of them run."""

import argparse
import os
from pathlib import Path

import stargs
from benchmarks.clearing.markets import GENERATED
from benchmarks.clearing.release import unpack_release
from benchmarks.service.client import Case
from benchmarks.service.fairness import measure_fairness
from benchmarks.service.latency import measure_latency
from benchmarks.service.recovery import measure_busy, measure_recovery
from clearing.documents.writing import to_json

_PARTS = ("latency", "fairness", "recovery", "busy")


def main() -> None:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(_PARTS))
    parser.add_argument("--small", type=Path, metavar="MARKET", help="default: day-900")
    parser.add_argument("--huge", type=Path, metavar="MARKET", help="default: week-20k")
    parser.add_argument("--clearings", type=int, default=300, help="for latency")
    parser.add_argument("--repeats", type=int, default=2, help="of each fault")
    parser.add_argument("--redis-server", metavar="PROGRAM", help="for latency and fairness")
    parser.add_argument("--cache", type=Path, default=user_cache / "stargs-benchmark")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(_PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")

    parts, small = options.parts or _PARTS, Case.of(_market(options.small, "day-900"))
    if "latency" in parts:
        options.cache.mkdir(parents=True, exist_ok=True)
        release = unpack_release(options.cache.resolve())
        measure_latency(small, options.clearings, options.redis_server, release)
    if "fairness" in parts:
        huge = _market(options.huge, "week-20k")
        fleets = stargs.generate(preset="antennas-10k", customers=20)
        measure_fairness(small, to_json(huge), to_json(fleets), options.redis_server)
    if "recovery" in parts:
        market = stargs.generate(preset="day-900", tasks=1500)
        measure_recovery(Case.of(market, search="bisection"), options.repeats)
    if "busy" in parts:
        measure_busy(small)


def _market(path: Path | None, otherwise: str) -> stargs.Market:
    return stargs.read_market(path) if path else stargs.generate(**GENERATED[otherwise])


if __name__ == "__main__":
    main()
