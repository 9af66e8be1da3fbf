"""What the readers' warnings and errors are made of."""

from collections.abc import Callable, Collection
from itertools import islice

from clearing.errors import quoted

# Called with one sentence about input that was used, but deserves a look.
Warn = Callable[[str], None]


def listed(names: Collection[str], most: int = 10) -> str:
    return some([quoted(name) for name in islice(names, most)], len(names))


def some(shown: list[str], count: int) -> str:
    """The first few of `count` things."""
    return ", ".join(shown) + f" and {count - len(shown):,} more" * (count > len(shown))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")
