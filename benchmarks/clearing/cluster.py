"""Threads against Celery workers, and what the measured chunks imply for a large cluster."""

import hashlib
import heapq
from pathlib import Path
from typing import Any

import stargs
from benchmarks.clearing.measuring import check, family_usage, in_fresh_process, phases_text, timed
from clearing.engine.compiler import compile_market
from clearing.engine.pricing import Pricer, chunk_winners, count_chunks
from clearing.engine.selection import select
from clearing.engine.warmup import warm_up
from stargs.cli.progress import PhaseBar


def compare_workers(path: Path, output: Path) -> None:
    """Leaves the settlement in `output`."""
    print(f"\n{path.name}, from its file to a written settlement")
    in_fresh_process(_run, path, output, {"workers": 2, "placement": "least-contended"})
    threads, one, two = (
        in_fresh_process(_run, path, output, where)
        for where in ({"jobs": 2}, {"workers": 1}, {"workers": 2})
    )
    check(threads[2] == one[2] == two[2], "threads and workers write the same bytes")
    print(f"  two workers price {one[1] / two[1]:.2f} times as fast as one")
    print(
        f"  against two threads, the queue adds {two[0] / threads[0] - 1:.1%} in all "
        f"and {two[1] / threads[1] - 1:.1%} to pricing"
    )
    in_fresh_process(_project, path, two[0] - two[1])


def _run(path: Path, output: Path, choices: dict[str, Any]) -> tuple[float, float, bytes]:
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
    return seconds, bar.seconds["price"], hashlib.sha256(output.read_bytes()).digest()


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
