"""Threads against Celery workers, and what the measured chunks imply for a large cluster."""

import hashlib
import heapq
from pathlib import Path
from typing import Any, NamedTuple

from clearing.engine.warmup import warm_up

import stargs
from benchmarks.clearing.measuring import check, family_usage, in_fresh_process, phases_text, timed
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.selection import select
from clearing.engine.pricing import Pricer, chunk_winners, count_chunks
from stargs.cli.progress import PhaseBar

# A virtual machine's speed drifts by more than the queue costs, so the runs take turns.
_ROUNDS = 3


class _Run(NamedTuple):
    seconds: float
    price_seconds: float
    digest: bytes


def compare_workers(path: Path, output: Path) -> None:
    """Leaves the settlement in `output`."""
    print(f"\n{path.name}, from its file to a written settlement")
    in_fresh_process(_run, path, output, {"workers": 2, "placement": "least-contended"})
    places = {"jobs": 2}, {"workers": 2}, {"workers": 1}
    rounds = [[in_fresh_process(_run, path, output, at) for at in places] for _ in range(_ROUNDS)]
    check(len({run.digest for runs in rounds for run in runs}) == 1, "all write the same bytes")
    threads, two, one = (sorted(runs)[_ROUNDS // 2] for runs in zip(*rounds, strict=True))
    print(f"  By the median of {_ROUNDS} runs each:")
    print(f"  two workers price {one.price_seconds / two.price_seconds:.2f} times as fast as one")
    print(
        f"  against two threads, the queue adds {two.seconds / threads.seconds - 1:.1%} in all "
        f"and {two.price_seconds / threads.price_seconds - 1:.1%} to pricing"
    )
    in_fresh_process(_project, path, two.seconds - two.price_seconds)


def _run(path: Path, output: Path, choices: dict[str, Any]) -> _Run:
    with family_usage() as usage, PhaseBar() as bar:
        bar("read", 0, 0)
        settlement = stargs.clear(stargs.read_market(path), progress=bar, **choices)
        bar("write", 0, 0)
        stargs.write(settlement, output)
    seconds = sum(bar.seconds.values())
    print(f"  {choices}: {seconds:.1f} s ({phases_text(bar.seconds)})")
    if usage:
        cpu_seconds, peaks_mb = zip(*usage.values(), strict=True)
        print(f"    CPU {sum(cpu_seconds):.0f} s; largest process {max(peaks_mb):,.0f} MB")
    return _Run(seconds, bar.seconds["price"], hashlib.sha256(output.read_bytes()).digest())


def _project(path: Path, serial_seconds: float) -> None:
    warm_up()
    book = compile_market(stargs.read_market(path))
    selection = select(book)
    setup_seconds, pricer = timed(Pricer, book, selection, "replay")
    count = count_chunks(book, selection, "replay")
    costs = [timed(pricer.find_rivals, chunk_winners(selection, i, count))[0] for i in range(count)]
    print(
        f"  PROJECTION from {count} measured chunks of {min(costs):.2f} to {max(costs):.2f} s, "
        f"{setup_seconds:.1f} s of set-up a worker and {serial_seconds:.1f} s outside pricing:"
    )
    for workers in (2, 16, 64, 256):
        free_at = [setup_seconds] * workers
        for cost in costs:
            heapq.heapreplace(free_at, free_at[0] + cost)
        pricing = max(free_at)
        in_all = pricing + serial_seconds
        print(f"    {workers:3} workers: pricing {pricing:.1f} s, in all {in_all:.1f} s")
