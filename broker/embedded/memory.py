"""How much memory this process may use, which in a container is less than the machine has."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# For each version of control groups: its controller's name, its folder, and the limit's file.
_HIERARCHIES = (("", ".", "memory.max"), ("memory", "memory", "memory.limit_in_bytes"))


def usable_memory_bytes(root: Path = Path("/")) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):  # "max" stands for no limit
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's group and of every group above it: the tightest holds."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        group = Path(name.lstrip("/"))
        for controller, folder, file_name in _HIERARCHIES:
            if controller in controllers.split(","):
                for level in (group, *group.parents):
                    yield root / "sys/fs/cgroup" / folder / level / file_name
