"""The errors that users are meant to see."""

from collections.abc import Sequence
from typing import NamedTuple

Location = tuple[str | int, ...]


class Problem(NamedTuple):
    """One fault in a document: the keys and indexes that lead to it, and its cause."""

    location: Location
    cause: str

    def __str__(self) -> str:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.location)
        place = "".join(steps).removeprefix(".")
        return f"{place}: {self.cause}" if place else self.cause


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __init__(self, message: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


class LimitError(InputError):
    """Input that is past a stated limit."""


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
