"""How fast a settlement is audited, explained, reported and exported, beside an earlier release.

python -m benchmarks.results [--only antennas|pooled] [--antennas MARKET SETTLEMENT]

Each figure is one whole command, and the peak of its largest process.
Markets are generated and cleared once, and then kept.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

from benchmarks.clearing.processes import run_python
from benchmarks.clearing.release import RELEASE, ROOT, unpack_release

# The flags of `stargs generate` for a large market, and for a tenth of it.
MARKETS = {
    "antennas": ("--preset=antennas-100k", "--preset=antennas-10k"),
    "pooled": ("--preset=ten-days-1m", "--preset=day-100k"),
}
# Best-fit would take many times as long to clear the million, and is audited alike.
RULES = {"antennas": (), "pooled": ("--placement=least-contended",)}
COMMANDS = {
    "antennas": ("verify", "explain {task}", "report -o report.html", "export -o all.xlsx"),
    "pooled": ("verify",),
}

Files = tuple[Path, Path]  # a market and its settlement


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    output: bytes


def cleared(flags: str, rules: tuple[str, ...], cache: Path) -> Files:
    market = cache / f"{flags.partition('=')[2]}.json"
    settlement = market.with_suffix(".settlement.json")
    commands = {market: ("generate", flags), settlement: ("clear", market, *rules)}
    for path, command in commands.items():
        if not path.exists():
            print(f"Making {path}", flush=True)
            run_python(ROOT, "-m", "stargs", *command, "-o", path, limit_seconds=math.inf)
    return market, settlement


def cost_of(source: Path, command: str, files: Files) -> Cost:
    """`source` is the folder that holds the packages to import."""
    name, *rest = command.split()
    arguments = [sys.executable, "-P", "-m", "stargs", name, *map(str, files), *rest]
    with TemporaryDirectory() as folder, TemporaryFile() as output, TemporaryFile() as errors:
        started = time.perf_counter()
        environment = os.environ | {"PYTHONPATH": str(source)}
        process = subprocess.Popen(
            arguments, cwd=folder, env=environment, stdout=output, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)  # which gives the true peak of its memory
        seconds, process.returncode = time.perf_counter() - started, status
        if status:
            errors.seek(0)
            sys.exit(f"stargs {command} failed in {source}:\n{errors.read().decode()}")
        output.seek(0)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(seconds, peak_bytes / 1e9, output.read())


def outbid_task(settlement: Path) -> str:
    """The costliest kind to explain. The file is searched as text, to keep this process small."""
    before, _, _ = settlement.read_bytes().rpartition(b'","reason":"outbid"')
    return before.rpartition(b'"')[2].decode()


def measure(command: str, large: Files, small: Files, release: Path | None, repeats: int) -> str:
    """The versions take turns, and the median of each counts."""

    def cost(source: Path, files: Files) -> Cost:
        task = outbid_task(files[1]) if "{task}" in command else ""
        return cost_of(source, command.format(task=task), files)

    runs = [(ROOT, small), (ROOT, large), *([(release, large)] if release else [])]
    turns = [[cost(*run) for run in runs] for _ in range(repeats)]
    tenth, now, *released = (sorted(costs)[repeats // 2] for costs in zip(*turns, strict=True))
    line = (
        f"{command.split()[0]} {large[0].stem}: {now.seconds:.1f} s, {now.peak_gb:.2f} GB; "
        f"{now.seconds / tenth.seconds:.1f} times as long as {small[0].stem}"
    )
    if release is None:
        return line
    (before,) = released
    differs = "" if before.output == now.output else "; IT PRINTS SOMETHING ELSE"
    return (
        f"{line}; {before.seconds / now.seconds:.1f} times as fast as {RELEASE} "
        f"({before.seconds:.1f} s, {before.peak_gb:.2f} GB){differs}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=MARKETS)
    parser.add_argument("--command", choices=[each.split()[0] for each in COMMANDS["antennas"]])
    parser.add_argument("--repeats", type=int, default=1)
    for kind in MARKETS:
        text = "a large market and its settlement, in place of the generated ones"
        parser.add_argument(f"--{kind}", nargs=2, type=Path, metavar="FILE", help=text)
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser.add_argument("--cache", type=Path, default=user_cache / "stargs-benchmark")
    parser.add_argument("--no-release", action="store_true", help="time only this version")
    arguments = parser.parse_args()
    cache = arguments.cache.resolve()
    cache.mkdir(parents=True, exist_ok=True)
    release = None if arguments.no_release else unpack_release(cache, RELEASE)
    for kind in [arguments.only] if arguments.only else MARKETS:
        large_flags, small_flags = MARKETS[kind]
        given = getattr(arguments, kind)
        large = (
            (given[0].resolve(), given[1].resolve())
            if given
            else cleared(large_flags, RULES[kind], cache)
        )
        small = cleared(small_flags, RULES[kind], cache)
        for command in COMMANDS[kind]:
            if arguments.command in (None, command.split()[0]):
                print(measure(command, large, small, release, arguments.repeats), flush=True)


if __name__ == "__main__":
    main()
