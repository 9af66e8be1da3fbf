"""Running the script that the files in lua/rounds/ make together."""

import hashlib
from typing import Any, NamedTuple

from redis import Redis

from broker.lua import ROUNDS, Script
from broker.parts import Gone
from broker.rounds.refusals import Changed


class Answer(NamedTuple):
    verdict: str  # "ok", or a word for the refusal
    values: list[Any]


class RoundScript:
    def __init__(self, redis: Redis) -> None:
        self._script = Script(redis, ROUNDS)

    def __call__(self, operation: str, *arguments: str | bytes | int) -> Answer:
        verdict, *values = self._script(operation, *arguments)
        if verdict == b"lost":
            raise Gone("Redis lost a value as it was being stored")
        if verdict == b"changed":
            raise Changed("another request changed what this one relies on; send it again")
        return Answer(verdict.decode(), values)


def fields_of(stored: list[bytes]) -> dict[str, str]:
    """A hash, as a script returns it."""
    texts = [item.decode() for item in stored]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def digest_of(secret: str | None) -> str:
    """How a token or a key is stored. None becomes the empty text, which the script knows."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest() if secret else ""
