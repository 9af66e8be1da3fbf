"""How long a warm service takes from the POST of a market to the download of its settlement."""

import argparse
import math
import statistics
import sys
import time
from pathlib import Path

import httpx

import stargs
from benchmarks.served import served
from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from stargs.evaluation import generate

_WARM_UP_ROUNDS = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", nargs="?", type=Path, help="default: 900 generated tasks")
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--redis-server", metavar="PROGRAM", help="default: the embedded server")
    options = parser.parse_args()

    body = options.market.read_bytes() if options.market else to_json(generate(tasks=900, seed=1))
    alone = [_clear_here(body) for _ in range(1 + _WARM_UP_ROUNDS)][1:]
    expected = alone[0][1]
    with served(options.workers, options.redis_server) as service:
        count = _WARM_UP_ROUNDS + options.rounds
        rounds = [_clear_there(service.http, body, expected) for _ in range(count)]

    print(f"{options.rounds} clearings, one at a time, with appendfsync always; all bytes right")
    print(f"{'ms':<22}{'median':>8}{'p99':>8}")
    medians = {}
    for name in rounds[0]:
        times = sorted(1000 * seconds[name] for seconds in rounds[_WARM_UP_ROUNDS:])
        medians[name] = statistics.median(times)
        print(f"{name:<22}{medians[name]:>8.1f}{times[math.ceil(0.99 * len(times)) - 1]:>8.1f}")
    here_ms = 1000 * statistics.median(seconds for seconds, _ in alone)
    ratio = medians["POST to settlement"] / here_ms
    print(f"That is {ratio:.1f} times the {here_ms:.1f} ms from bytes to bytes in one process")


def _clear_here(body: bytes) -> tuple[float, bytes]:
    started = time.perf_counter()
    settlement = to_json(stargs.clear(parse_market(body), jobs=1))
    return time.perf_counter() - started, settlement


def _clear_there(http: httpx.Client, body: bytes, expected: bytes) -> dict[str, float]:
    started = time.perf_counter()
    accepted = http.post("/v1/clearings", content=body).raise_for_status()
    location = accepted.headers["Location"]
    while not (status := http.get(location, params={"wait": 60}).json())["ended_at"]:
        pass
    settlement = http.get(f"{location}/settlement").content
    seconds = time.perf_counter() - started
    if settlement != expected:
        sys.exit(f"Wrong settlement: {settlement[:300]!r}")
    http.delete(location)
    phases = {"accept": accepted.elapsed.total_seconds(), **status["phase_seconds"]}
    return {"POST to settlement": seconds, **{f"  {name}": s for name, s in phases.items()}}


if __name__ == "__main__":
    main()
