"""The released version's source, so that it can be timed beside this one."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

RELEASE = "61d4f96"
ROOT = Path(__file__).resolve().parents[2]


def unpack_release(cache: Path, commit: str | None = None) -> Path | None:
    """Its folder. Without git or that commit, as in a shallow clone, says so and gives None."""
    commit = commit or RELEASE
    folder = cache / f"release-{commit}"
    if folder.exists():
        return folder
    try:
        command = ["git", "-C", str(ROOT), "archive", commit]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(
            f"The release, commit {commit}, is not in this copy's git history, so there are no "
            "ratios against it. In a shallow clone, run: git fetch --unshallow"
        )
        return None
    with tempfile.TemporaryDirectory(dir=cache) as scratch:  # never leave half of it behind
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(scratch, "source"), filter="data")
        Path(scratch, "source").rename(folder)
    # Where Python may not write bytecode, every timed process would make it anew.
    compileall.compile_dir(folder, quiet=2)
    return folder
