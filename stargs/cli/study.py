"""The commands that evaluate the auction."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
