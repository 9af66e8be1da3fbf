"""How fast STK reports and a table of bids are read, beside an earlier release and at a tenth.

python -m benchmarks.readers [--windows N --bids N]

It writes its own files. Each figure is the processor time of a fresh process, without its imports.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.clearing.release import RELEASE, ROOT, unpack_release

START = datetime(2027, 6, 1, tzinfo=UTC)
SATELLITES = [f"Sat_{number:06}" for number in range(200)]
WINDOWS_IN_SECTION = 64

# It runs on either version, and so uses only what both have.
_PROBE = """
import hashlib, json, sys, time, warnings
from datetime import datetime
from pathlib import Path
from stargs.building import find_passes
from stargs.cli import main
from stargs.inputs.files.source import Upload
try:
    from stargs.inputs.tasks import read_bids
    more, bid_of = {"stations": []}, lambda row: row[1]
except ImportError:
    from stargs.inputs.tasks.uploads import read_bids
    more, bid_of = {}, lambda row: row

warnings.simplefilter("error")
work, start, fleet, *files = sys.argv[1:]
began = time.process_time()
if work == "find_passes":
    rows = find_passes(contacts=files)
elif work == "stargs passes":
    sys.argv = ["stargs", "passes", "-o", files[0] + ".csv", *(f"--contacts={f}" for f in files)]
    try:
        main()
    except SystemExit as end:
        assert not end.code
else:
    upload, start = Upload("bids", Path(files[0]).read_bytes()), datetime.fromisoformat(start)
    rows = read_bids(
        upload, satellites=fleet.split(), start=start, most_rows=10**6, warn=warnings.warn, **more
    )
seconds = time.process_time() - began
if work == "stargs passes":
    rows = Path(files[0] + ".csv").read_text(encoding="utf-8-sig").splitlines()[1:]
elif work == "read_bids":
    rows = [(b.satellite, b.arrival, b.deadline, b.size_gb, b.bid) for b in map(bid_of, rows)]
print(json.dumps([seconds, len(rows), hashlib.sha256(repr(rows).encode()).hexdigest()]))
"""


def write_reports(folder: Path, windows: int) -> list[Path]:
    """A report for each station, with a section for each satellite, laid out as STK does it."""
    draw, paths = random.Random(0), []
    pairs = range(windows // WINDOWS_IN_SECTION)
    for first in pairs[:: len(SATELLITES)]:
        station, fleet = f"Site{first}", SATELLITES[: len(pairs) - first]
        title = f"Facility-{station}-To-" + ", ".join(f"Satellite-{name}" for name in fleet)
        sections = [_section(f"{station}-To-{name}", draw) for name in fleet]
        paths.append(folder / f"{station}-{windows}.txt")
        paths[-1].write_text(f"{title}:  Access Summary Report\n\n\n" + "".join(sections))
    return paths


def _section(heading: str, draw: random.Random) -> str:
    def line(label: str, *cells: object) -> str:
        return "{:<14}{:>10}{:>28}{:>28}{:>18}\n".format(label, *cells)

    def stk(instant: datetime) -> str:
        return f"{instant.day} {instant:%b %Y %T.%f}"[:-3]

    rows, end = [], START
    for number in range(1, WINDOWS_IN_SECTION + 1):
        start = end + timedelta(milliseconds=draw.randrange(5_000_000, 30_000_000))
        end = start + timedelta(milliseconds=draw.randrange(60_000, 780_000))
        rows.append((number, stk(start), stk(end), f"{(end - start).total_seconds():.3f}"))
    by_length = sorted(rows, key=lambda row: float(row[3]))
    total = sum(float(row[3]) for row in rows)
    lines = [
        f"{heading}\n{'-' * len(heading)}\n",
        line("", "Access", "Start Time (UTCG)", "Stop Time (UTCG)", "Duration (sec)"),
        line("", "-" * 6, "-" * 24, "-" * 24, "-" * 14),
        *(line("", *row) for row in rows),
        "\n",
        line("Min Duration", *by_length[0]),
        line("Max Duration", *by_length[-1]),
        line("Mean Duration", "", "", "", f"{total / len(rows):.3f}"),
        line("Total Duration", "", "", "", f"{total:.3f}"),
    ]
    return "".join(lines) + "\n\n"


def write_bids(folder: Path, count: int) -> list[Path]:
    draw, lines = random.Random(0), ["name,satellite,arrival,deadline,size_gb,bid"]
    for number in range(count):
        arrival = START + timedelta(seconds=draw.randrange(86_400))
        deadline = arrival + timedelta(seconds=draw.randrange(3600, 30_000))
        lines.append(
            f"bid-{number},{draw.choice(SATELLITES)},{arrival:%FT%TZ},{deadline:%FT%TZ},"
            f"{draw.uniform(0.5, 20):.3f},{draw.uniform(20, 200):.2f}"
        )
    path = folder / f"bids-{count}.csv"
    path.write_text("\n".join(lines))
    return [path]


def probe(source: Path, work: str, files: list[Path]) -> tuple[float, int, str]:
    """The seconds, the number of rows that were read, and their digest."""
    arguments = [work, START.isoformat(), " ".join(SATELLITES), *map(str, files)]
    command = [sys.executable, "-c", _PROBE, *arguments]
    result = subprocess.run(command, cwd=source, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"{work} failed in {source}:\n{result.stderr}")
    return tuple(json.loads(result.stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=320_000)
    parser.add_argument("--bids", type=int, default=100_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = unpack_release(folder, RELEASE)
        reports = [write_reports(folder, arguments.windows // part) for part in (1, 10)]
        bids = [write_bids(folder, arguments.bids // part) for part in (1, 10)]
        for work, (files, tenth) in {
            "find_passes": reports,
            "stargs passes": reports,
            "read_bids": bids,
        }.items():
            seconds, rows, digest = probe(ROOT, work, files)
            megabytes = sum(file.stat().st_size for file in files) / 1e6
            line = f"{work}: {rows:,} rows, {megabytes:.1f} MB, {seconds:.2f} s"
            line += f"; {seconds / probe(ROOT, work, tenth)[0]:.1f} times as long as a tenth"
            if release:
                before, _, digest_before = probe(release, work, files)
                if digest != digest_before:
                    sys.exit(f"{work} gives other rows than {RELEASE}")
                line += f"; {before / seconds:.1f} times as fast as {RELEASE} ({before:.2f} s)"
            print(line, flush=True)


if __name__ == "__main__":
    main()
