"""What a user waits for at the command line."""

from statistics import median

from benchmarks.clearing.bench import Bench
from benchmarks.clearing.processes import run_python
from benchmarks.clearing.release import ROOT


def start(bench: Bench) -> None:
    """The command's first run on each model, which compiles it, and later runs."""

    def seconds(*arguments: object) -> float:
        cache = str(bench.scratch / "machine-code")
        command = "-m", "stargs", *arguments
        limit = bench.limit_seconds
        return run_python(ROOT, *command, limit_seconds=limit, STARGS_CACHE_DIR=cache).seconds

    print(f"stargs --help: {median(seconds('--help') for _ in range(3)):.2f} s")
    for market, placement in (("day-900", "best-fit"), ("antennas-900", "antennas")):
        clear = "clear", bench.markets.path(market), "-o", bench.settlement
        first, *later = (seconds(*clear) for _ in range(4))
        print(f"stargs clear {market}: {first:.1f} s at first, and then {median(later):.2f} s")
        bench.check(market, placement)
