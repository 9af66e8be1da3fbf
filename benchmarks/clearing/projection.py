"""What the measured time of each chunk implies for a cluster larger than this machine."""

import heapq
import json
import sys
import time
from itertools import pairwise

import stargs
from benchmarks.clearing.bench import Bench
from benchmarks.clearing.processes import run_python
from benchmarks.clearing.release import ROOT
from benchmarks.clearing.results import Trial

_MARKET = "day-100k"
_WORKERS = (2, 16, 64, 256)


def projection(bench: Bench) -> None:
    """100,000 tasks on up to 256 workers, projected from chunks timed one by one."""
    on_two = bench.measure(Trial(market=_MARKET, placement="best-fit", way="on two workers"))
    if on_two is None:
        return
    arguments = "-m", __name__, bench.markets.path(_MARKET), bench.settlement
    ended = run_python(ROOT, *arguments, limit_seconds=bench.limit_seconds)
    bench.check(_MARKET, "best-fit")
    preparing, *chunks = json.loads(ended.output)
    serial = on_two.seconds_without("price")
    print(
        f"Projected from {len(chunks)} chunks of {min(chunks):.3g} to {max(chunks):.3g} s, "
        f"{preparing:.3g} s for a worker to prepare, and {serial:.3g} s outside pricing:"
    )
    for workers in _WORKERS:
        pricing = preparing + finish_seconds(chunks, workers)
        print(f"  {workers} workers: pricing {pricing:.3g} s, in all {serial + pricing:.3g} s")


def finish_seconds(chunks: list[float], workers: int) -> float:
    """When the last chunk ends, if each goes to the first worker that is free."""
    free_at = [0.0] * workers
    for seconds in chunks:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)


def _time_chunks(market_file: str, settlement_file: str) -> list[float]:
    """The seconds that preparing to price takes, and then those of each chunk."""
    from clearing.contracts.choices import Choices
    from clearing.engine import pipeline

    market = stargs.read_market(market_file)
    rules = Choices().for_format(market.format).rules
    selected = pipeline.select(market, rules)
    chunks, clock = [], [time.perf_counter()]
    pricer = selected.pricer("replay")
    clock.append(time.perf_counter())
    count = selected.count_chunks("replay")  # as the service cuts them
    for index in range(count):
        chunks.append(pipeline.joined(list(pricer.batches(index, count))).findings)
        clock.append(time.perf_counter())
    stargs.write(pipeline.settle(market, selected, chunks, rules), settlement_file)
    return [later - earlier for earlier, later in pairwise(clock)]


if __name__ == "__main__":
    print(json.dumps(_time_chunks(*sys.argv[1:])))
