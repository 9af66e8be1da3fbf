"""How long work tells its caller where it stands."""

from collections.abc import Callable

# Called with (phase, done, total). A new phase ends the one before; a total of 0 means unknown.
Progress = Callable[[str, int, int], None]


def silent(phase: str, done: int, total: int) -> None:
    """The progress callback of a caller who does not watch."""
