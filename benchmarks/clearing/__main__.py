"""Time clearing against its peers, check every answer, and print ratios from one run."""

import argparse
import math
import platform
import tempfile
from itertools import pairwise
from pathlib import Path

from benchmarks.clearing.cluster import compare_workers
from benchmarks.clearing.commands import measure_commands, run_command
from benchmarks.clearing.markets import write_generated
from benchmarks.clearing.measuring import in_fresh_process
from benchmarks.clearing.one_process import measure_market, measure_selection, time_and_memory
from clearing.runtime.threads import usable_cores

PARTS = ("command", "peers", "workers", "slots", "memory")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clearing", description=__doc__)
    parser.add_argument(
        "markets",
        nargs="*",
        type=Path,
        help="smallest first; by default, generated ones of 1,000, 10,000 and 100,000 tasks",
    )
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    arguments = parser.parse_args()
    parts = arguments.only or PARTS
    print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        markets = arguments.markets or [write_generated(10**n, scratch) for n in (3, 4, 5)]
        if "command" in parts:
            measure_commands(markets[0], scratch)
        if "peers" in parts:
            _print_growth([in_fresh_process(measure_market, path) for path in markets])
        if "workers" in parts:
            compare_workers(markets[-1], scratch / "settlement.json")
            seconds, _ = run_command("verify", markets[-1], scratch / "settlement.json")
            print(f"  stargs verify accepts it in {seconds:.1f} s")
        if "slots" in parts:
            _compare_slot_lengths(scratch)
        if "memory" in parts:
            print("\nReading, compiling and selecting generated markets")
            for tasks in (100_000, 300_000, 1_000_000):
                in_fresh_process(measure_selection, write_generated(tasks, scratch))


def _print_growth(runs: list[tuple[int, float]]) -> None:
    for (tasks, seconds), (more_tasks, more_seconds) in pairwise(runs):
        if more_tasks > tasks > 0:
            power = math.log(more_seconds / seconds, more_tasks / tasks)
            print(
                f"\nFrom {tasks:,} to {more_tasks:,} tasks: "
                f"{more_seconds / seconds:.0f} times the time (power {power:.1f})"
            )


def _compare_slot_lengths(scratch: Path) -> None:
    (coarse_seconds, coarse_mb), (fine_seconds, fine_mb) = (
        in_fresh_process(time_and_memory, write_generated(10_000, scratch, slot_seconds))
        for slot_seconds in (60, 1)
    )
    print(
        f"\nA generated day of 10,000 tasks in 1 s slots, against 60 s slots: "
        f"{fine_seconds / coarse_seconds:.2f} times the time, {fine_mb / coarse_mb:.2f} the memory"
    )


if __name__ == "__main__":
    main()
