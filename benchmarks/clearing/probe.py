"""The program that is timed. It uses only the public API, so the release can run it too.

Its arguments are a function's name and its keywords as JSON. It prints the result as JSON.
"""

import json
import resource
import sys
import time
from collections import defaultdict
from typing import Any

import stargs

Report = dict[str, Any]


class Stopwatch:
    """A progress callback that adds up the seconds of each phase. Imports count as `start`."""

    def __init__(self) -> None:
        self.phases: dict[str, float] = defaultdict(float)
        self._phase, self._since = "start", time.perf_counter()

    def __call__(self, phase: str, done: int = 0, total: int = 0) -> None:
        now = time.perf_counter()
        self.phases[self._phase] += now - self._since
        self._phase, self._since = "start" if phase == "load engine" else phase, now


def compile_models(with_search: bool) -> Report:
    stargs.clear(stargs.generate(tasks=9, slots=99))
    stargs.clear(stargs.generate(tasks=9, slots=99, antennas=1))
    if with_search:
        stargs.clear(stargs.generate(tasks=9, slots=99, antennas=1), price_rule="customer")
    return {}


def file_to_file(market: str, settlement: str, choices: dict[str, Any]) -> Report:
    watch = Stopwatch()
    read_market = stargs.read_market
    watch("read")
    read = read_market(market)
    watch("start")
    cleared = stargs.clear(read, progress=watch, **choices)
    watch("write")
    stargs.write(cleared, settlement)
    watch("done")
    return _report(watch, cleared)


def warm(market: str, settlement: str, choices: dict[str, Any], for_seconds: float) -> Report:
    """The median of as many clearings as fit the time, once the engine is loaded.

    Each is of a market read afresh, because a market keeps what was worked out from it.
    """
    watches: list[Stopwatch] = []
    ends = time.perf_counter() + for_seconds
    while not watches or time.perf_counter() < ends:
        cleared = None  # freeing the last settlement is no part of the next clearing
        read = stargs.read_market(market)
        watches.append(watch := Stopwatch())
        cleared = stargs.clear(read, progress=watch, **choices)
        watch("done")
    stargs.write(cleared, settlement)
    del watches[0].phases["start"]  # the engine's loading
    watches.sort(key=lambda watch: sum(watch.phases.values()))
    return _report(watches[len(watches) // 2], cleared)


def audit(market: str, settlement: str, sample: int) -> Report:
    documents = stargs.read_market(market), stargs.read_settlement(settlement)
    return {"faults": stargs.verify(*documents, sample=sample, seed=0)}


def _report(watch: Stopwatch, cleared: "stargs.Settlement") -> Report:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "phases": watch.phases,
        "placement": cleared.rules.placement,
        "bid_value": float(cleared.bid_value),
        "peak_bytes": peak if sys.platform == "darwin" else peak * 1024,
    }


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
