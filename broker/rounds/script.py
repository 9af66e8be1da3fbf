"""Running the script that the files in lua/rounds/ make together, and its refusals."""

import hashlib
import re
from typing import Any, NamedTuple

from redis import Redis

from broker.lua import ROUNDS, Script
from broker.parts import Gone
from clearing.errors import ClearingError, quoted


class Missing(ClearingError):
    """There is no such bidder, round or bid."""


class Conflict(ClearingError):
    """The request does not fit what is stored."""


class TooMany(ClearingError):
    """A limit is reached. Without `retry_seconds`, waiting does not help."""

    def __init__(self, message: str, retry_seconds: int | None = None) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


class Changed(ClearingError):
    """What the request was checked against has changed meanwhile. It may be repeated at once."""


class Behind(ClearingError):
    """Earlier changes of the same bidder are waiting, so this one must line up."""


def no_round(round_id: str) -> Missing:
    return Missing(f"no round has the id {quoted(round_id)}")


def too_late(state: str) -> Conflict:
    ending = "was cancelled" if state == "cancelled" else "has closed"
    return Conflict(f"the round {ending}, so its bids can no longer change")


class Answer(NamedTuple):
    verdict: str  # "ok", or a word for the refusal
    values: list[Any]


class RoundScript:
    def __init__(self, redis: Redis) -> None:
        self._script = Script(redis, ROUNDS)

    def __call__(self, operation: str, *arguments: str | bytes | int) -> Answer:
        verdict = b"again"
        while verdict == b"again":  # it did a part of some earlier work, and none of this
            verdict, *values = self._script(operation, *arguments)
        if verdict == b"lost":
            raise Gone("Redis lost a value as it was being stored")
        if verdict == b"changed":
            raise Changed("another request changed what this one relies on; send it again")
        return Answer(verdict.decode(), values)


def checked_id(round_id: str) -> str:
    """The id becomes part of keys, so no other text may pass for one."""
    if not re.fullmatch("[0-9a-f]+", round_id):
        raise no_round(round_id)
    return round_id


def fields_of(stored: list[bytes]) -> dict[str, str]:
    """A hash, as a script returns it."""
    texts = [item.decode() for item in stored]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def digest_of(secret: str | None) -> str:
    """How a token or a key is stored. None becomes the empty text, which the script knows."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest() if secret else ""
