"""Finding the satellite or station that a name means, and listing names in a message."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from itertools import islice

from clearing.errors import Hint, quoted
from stargs.inputs.values.numbers import TO_ASCII

# Called with one sentence about input that was used, but deserves a look.
Warn = Callable[[str], None]
# The same for a doubt and its mend, where it is not yet known whether the user has flags.
Advise = Callable[[str, Hint], None]


def listed(names: Collection[str], most: int = 10) -> str:
    return some([quoted(name) for name in islice(names, most)], len(names))


def some(shown: list[str], count: int) -> str:
    """The first few of `count` things."""
    return ", ".join(shown) + f" and {count - len(shown):,} more" * (count > len(shown))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


class Directory:
    """Ids, each known by itself and by any other names added for it.

    `unknown` is the error for a name that is not known, with {} for the name. `advice` follows it.
    """

    def __init__(
        self, what: str, ids: Iterable[str] = (), *, unknown: str = "", advice: str = ""
    ) -> None:
        self._what, self._advice = what, advice
        self._unknown = unknown or f"unknown {what} {{}}"
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._loose: dict[str, set[str]] = defaultdict(set)
        for each in ids:
            self.add(each, each)

    def add(self, name: str, meant: str) -> None:
        self._exact[name].add(meant)
        self._loose[_loosely(name)].add(meant)

    def add_second_names(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Add each (name, id), unless the name already means something."""
        for name, meant in [pair for pair in pairs if not self.meanings(pair[0])]:
            self.add(name, meant)

    def lookalikes(self) -> list[list[str]]:
        """The groups of ids that differ only in case, spacing or leading zeros."""
        return [sorted(ids) for ids in self._loose.values() if len(ids) > 1]

    def meanings(self, name: str) -> set[str]:
        return self._exact.get(name) or self._loose.get(_loosely(name), set())

    def find(self, name: str) -> str:
        """Raises ValueError, with near names, unless the name means exactly one."""
        meant = self.meanings(name)
        if len(meant) == 1:
            return next(iter(meant))
        if meant:
            raise ValueError(
                f"{quoted(name)} means {len(meant):,} {self._what}s: {listed(sorted(meant))}. "
                "Write one of these"
            )
        error = self._unknown.format(quoted(name)) + self._suggestion(name)
        if self._advice:
            error += f"{'.' * (not error.endswith('?'))} {self._advice}"
        raise ValueError(error)

    def _suggestion(self, name: str) -> str:
        spellings = {_loosely(known): known for known in self._exact}
        key = _loosely(name)
        containing = islice((known for known in spellings if known.startswith(f"{key} ")), 3)
        near = list(dict.fromkeys([*containing, *get_close_matches(key, spellings)]))[:3]
        if near:
            return f". Did you mean {' or '.join(quoted(spellings[each]) for each in near)}?"
        known = sorted(set().union(*self._exact.values()))
        return f". The known ones are {listed(known)}" if known else ""


def _loosely(name: str) -> str:
    """Case, spacing and leading zeros do not count. STK writes a space as an underscore."""
    folded = unicodedata.normalize("NFC", name).translate(TO_ASCII).casefold()
    if number := re.fullmatch(r"0*(\d+)(\.0+)?", folded):
        return number[1]
    return " ".join(folded.replace("_", " ").split())
