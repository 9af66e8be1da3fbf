"""Time clearings, beside the release where it can do the same, and check every settlement."""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.clearing.bench import Bench
from benchmarks.clearing.markets import GENERATED, Markets
from benchmarks.clearing.parts import PARTS, other_market
from benchmarks.clearing.processes import Unfinished
from benchmarks.clearing.release import unpack_release
from clearing.runtime import usable_cores


def main(words: Sequence[str] | None = None) -> int:
    """Returns 1 if a settlement is wrong or could not be checked."""
    arguments = _parser().parse_args(words)
    cache = arguments.cache.resolve()
    cache.mkdir(parents=True, exist_ok=True)
    given = dict(arguments.markets)
    others = [name for name in given if name not in GENERATED]
    parts = {name: PARTS[name] for name in arguments.only or ([] if others else PARTS)}
    parts |= {name: partial(other_market, market=name) for name in others}
    print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            markets=Markets(cache, given),
            release=None if arguments.no_release else unpack_release(cache),
            scratch=Path(scratch),
            results_file=arguments.results,
            limit_seconds=arguments.time_limit,
            sample=arguments.sample,
            repeats=arguments.repeats,
        )
        for name, part in parts.items():
            print(f"\n== {name}")
            try:
                part(bench)
            except Unfinished as error:
                bench.fail(f"{name}: {error}")
    if bench.faults:
        print("\nFaults:", *bench.faults, sep="\n")
        return 1
    print("\nEach settlement has the bytes of the release's, or of one that passed the audit.")
    return 0


def _parser() -> argparse.ArgumentParser:
    parts = "".join(f"\n  {name:17}{part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.clearing",
        description=__doc__,
        epilog=f"parts:{parts}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser.add_argument(
        "markets",
        nargs="*",
        type=_named_file,
        metavar="[NAME=]FILE",
        help="a market to time on its own, or to take the place of a generated one: "
        + ", ".join(GENERATED),
    )
    for flag, kind, default, metavar, text in (
        ("--time-limit", float, 600, "SECONDS", "stop any one process after this long"),
        ("--sample", _count, 4, "N", "prices that an audit proves"),
        ("--repeats", _count, 1, "N", "take the median of so many runs"),
        ("--results", Path, Path("out/benchmark.json"), "FILE", "add the results to this file"),
        ("--cache", Path, user_cache / "stargs-benchmark", "FOLDER", "for markets and the release"),
    ):
        parser.add_argument(
            flag, type=kind, default=default, metavar=metavar, help=f"{text} (%(default)s)"
        )
    parser.add_argument("--only", choices=PARTS, action="append", metavar="PART", help="repeatable")
    parser.add_argument("--no-release", action="store_true", help="time only this version")
    return parser


def _named_file(word: str) -> tuple[str, Path]:
    name, _, file = word.partition("=")
    if name not in GENERATED:
        name = file = word
    if not Path(file).is_file():
        raise argparse.ArgumentTypeError(f"{file} is not a file")
    return name, Path(file).resolve()


def _count(word: str) -> int:
    if int(word) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(word)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    sys.exit(main())
