"""The commands that read a settlement."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
