"""What a user waits for at the command line."""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.clearing.measuring import check, timed


def run_command(*arguments: object, **environment: str) -> tuple[float, str]:
    """Its seconds and its standard error."""
    command = [sys.executable, "-m", "stargs", *map(str, arguments)]
    seconds, result = timed(
        subprocess.run, command, capture_output=True, text=True, env=os.environ | environment
    )
    check(result.returncode == 0, f"stargs {arguments[0]} succeeds:\n{result.stderr}")
    return seconds, result.stderr


def measure_commands(path: Path, scratch: Path) -> None:
    clear = "clear", path, "-o", scratch / "small-settlement.json"
    cache = str(scratch / "empty-cache")
    first_seconds, notice = run_command(*clear, STARGS_CACHE_DIR=cache)
    later = [run_command(*clear, STARGS_CACHE_DIR=cache) for _ in range(5)]
    check("Compiling" in notice, "the first run says that it compiles")
    check(not any(said for _, said in later), "later runs do not compile")
    print(f"\nThe command, on {path.name}")
    print(f"  stargs clear, first run   {first_seconds:6.2f} s")
    print(f"  stargs clear, later runs  {median(seconds for seconds, _ in later):6.2f} s")
    print(
        f"  stargs --help             {median(run_command('--help')[0] for _ in range(5)):6.2f} s"
    )
