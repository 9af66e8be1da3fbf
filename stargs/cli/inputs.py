"""The commands that build a market."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
