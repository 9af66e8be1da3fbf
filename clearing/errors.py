"""The errors that users are meant to see."""

from collections.abc import Sequence
from typing import NamedTuple

Location = tuple[str | int, ...]


class Hint(NamedTuple):
    """How to mend a fault. Each way is a clause in lower case, and either may be empty."""

    anywhere: str = ""  # "save the file as UTF-8"
    by_flag: str = ""  # "pass --encoding"

    def without_flags(self) -> "Hint":
        """For whoever sent the file to the service, and so has no command line."""
        return Hint(self.anywhere)

    def after(self, cause: str) -> str:
        """The cause, and then the ways as a sentence."""
        ways = ", or ".join(filter(None, self))
        return f"{cause}. {ways[0].upper()}{ways[1:]}" if ways else cause


NO_HINT = Hint()


class Problem(NamedTuple):
    """One fault in a document: the keys and indexes that lead to it, its cause, and the mend."""

    location: Location
    cause: str
    hint: Hint = NO_HINT

    @property
    def detail(self) -> str:
        return self.hint.after(self.cause)

    def __str__(self) -> str:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.location)
        place = "".join(steps).removeprefix(".")
        return f"{place}: {self.detail}" if place else self.detail


class HintedError(ValueError):
    """A value that cannot be used. Whoever catches it knows the place, and who is to be told."""

    def __init__(self, cause: str, hint: Hint = NO_HINT) -> None:
        super().__init__(cause, hint)
        self.cause, self.hint = cause, hint

    def __str__(self) -> str:
        return self.hint.after(self.cause)


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __init__(self, message: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


class LimitError(InputError):
    """Input that is past a stated limit."""


class UnknownError(InputError):
    """An event names something that does not exist."""


class ConflictError(InputError):
    """An event is well formed, but comes too late, or finds no room."""


class ClearingError(RuntimeError):
    """The input was good, but the run could not finish."""


def quoted(value: object, most_characters: int = 60) -> str:
    """Show a user's value in a message: on one line, short, and without control characters."""
    text = str(value)
    if len(text) > most_characters:
        text = text[:most_characters] + "..."
    return f'"{printable(text)}"'


def printable(text: str) -> str:
    """Spell out the characters that could steer a terminal or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
