"""What a user waits for at the command line."""

import compileall
from statistics import median

from benchmarks.clearing.bench import Bench
from benchmarks.clearing.processes import run_python
from benchmarks.clearing.release import ROOT

_TURNS = 21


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


def example(bench: Bench) -> None:
    """The whole command on the release's examples, taking turns with the release."""
    sources = {"this version": ROOT} | ({"the release": bench.release} if bench.release else {})
    for source in sources.values():
        bench.compile_once(source)
        compileall.compile_dir(source / "stargs", quiet=1)  # as pip does when it installs
        compileall.compile_dir(source / "clearing", quiet=1)
    for name, placement in (("antennas.json", "antennas"), ("market.json", "best-fit")):
        market = (bench.release or ROOT) / "examples" / name
        command = "-m", "stargs", "clear", market, "-o", bench.settlement
        seconds: dict[str, list[float]] = {version: [] for version in sources}
        for _ in range(_TURNS):
            for version, source in sources.items():
                ended = run_python(source, *command, limit_seconds=bench.limit_seconds)
                seconds[version].append(ended.seconds)
                bench.check(name, placement, is_release=True)
        medians = (f"{median(times):.2f} s for {version}" for version, times in seconds.items())
        print(f"stargs clear {name}: {', '.join(medians)}")
