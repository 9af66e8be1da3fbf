"""The truth about every round. Every method may be repeated after an error."""

import json
import secrets
from collections.abc import Sequence
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from redis import Redis

from broker import parts
from broker.records import Idempotency, in_ms
from broker.rounds.plans import Turn
from broker.rounds.records import (
    ROUNDS_FOLDER,
    ROUNDS_PREFIX,
    Heading,
    Private,
    Round,
    instant_of,
    milliseconds_of,
)
from broker.rounds.script import (
    Conflict,
    RoundScript,
    checked_id,
    digest_of,
    fields_of,
    no_round,
)
from clearing.errors import InputError

_ID_BYTES = 6  # short enough to type; an id opens nothing without a token
_EXPIRED_AT_A_TIME = 10


class Neighbours(NamedTuple):
    """The rounds that have sold time between two instants, or still may."""

    from_ms: int
    to_ms: int
    rounds: list[Round]

    @property
    def arguments(self) -> tuple[str, int, int]:
        return " ".join(round_.id for round_ in self.rounds), self.from_ms, self.to_ms


class Rounds:
    def __init__(self, redis: Redis) -> None:
        self._redis, self._run = redis, RoundScript(redis)

    def neighbours(self, from_ms: int, to_ms: int) -> Neighbours:
        found = self._run("selling_between", from_ms, to_ms).values
        return Neighbours(from_ms, to_ms, list(map(_round, found)))

    def open(
        self,
        market: bytes,
        heading: Heading,
        closes_at: datetime,
        heeded: Neighbours,
        warnings: Sequence[str],
        idempotency: Idempotency | None,
        turn: Turn,
    ) -> Round:
        """The market makes way for those `heeded`. Raises Changed if another has joined them."""
        key, fingerprint = idempotency or (None, "")
        fields = heading.model_dump(mode="json", exclude_none=True) | {
            "secret": secrets.token_hex(32),
            "fingerprint": fingerprint,
            "warnings": json.dumps(warnings),
            "start_ms": milliseconds_of(heading.start),
            "end_ms": milliseconds_of(heading.end),
        }
        verdict, values = self._run(
            *turn.arguments,
            "open",
            secrets.token_hex(_ID_BYTES),
            *self._upload(market),
            digest_of(key),
            milliseconds_of(closes_at),
            *heeded.arguments,
            *chain.from_iterable(fields.items()),
        )
        if verdict == "past":
            now = instant_of(values[0])
            raise InputError(f"closes_at: must be later than now, {now:%Y-%m-%dT%H:%M:%SZ}")
        return _same_request(_round(values[0]), fingerprint)

    def retry(
        self, failed: Round, market: bytes, heeded: Neighbours, warnings: Sequence[str], turn: Turn
    ) -> Round:
        """Have its bids cleared again, within the time limit of `failed`. Otherwise as `open`."""
        fields = failed.model_dump(include={"time_limit_seconds"}, exclude_none=True)
        fields["warnings"] = json.dumps(warnings)
        arguments = *self._upload(market), *heeded.arguments, *chain.from_iterable(fields.items())
        return self._one("retry", failed.id, failed.retries, *arguments, turn=turn)

    def earlier(self, idempotency: Idempotency) -> Round | None:
        """The round that the same request opened before, if it did."""
        _, found = self._run("opened_with", digest_of(idempotency.key))
        return _same_request(_round(found[0]), idempotency.fingerprint) if found else None

    def find(self, round_id: str) -> Round:
        return self._one("find_round", round_id)

    def page(self, size: int, before: int | None = None) -> tuple[list[Round], int | None]:
        """Rounds from the newest down, and the `before` of the next page if there is one."""
        *found, cursor = self._run("list_rounds", f"({before}" if before else "+inf", size).values
        return list(map(_round, found)), int(cursor) or None

    def unended(self) -> list[Round]:
        """Those that are due come first, and then the open ones by when they close."""
        return [each for each in map(_round, self._run("agenda").values) if not each.ended]

    def expired(self, age_seconds: float) -> list[str]:
        """Some of the rounds that nothing has needed for so long."""
        found = self._run("expired", in_ms(age_seconds), _EXPIRED_AT_A_TIME).values
        return [round_id.decode() for round_id in found]

    def close(self, round_id: str) -> Round:
        return self._one("close", round_id)

    def cancel(self, round_id: str) -> Round:
        """Call a round off, unless it has ended."""
        return self._one("cancel", round_id)

    def check_deletable(self, round_id: str) -> Round:
        """Once this has passed, it always will."""
        return self._one("check_deletable", round_id)

    def delete(self, round_id: str) -> None:
        self._one("delete_round", round_id)

    def market(self, round_id: str) -> bytes:
        return self._download(f"{round_id}:market")

    def settlement(self, round_id: str) -> bytes:
        return self._download(f"{round_id}:settlement")

    def private(self, round_id: str, kind: Private, account: str) -> bytes | None:
        """None if the account had no bid in the round."""
        key = f"{round_id}:{kind}:{account}"
        return self._download(key) if self._redis.exists(ROUNDS_PREFIX + key) else None

    def claim(self, closer: str, lease_seconds: float) -> list[str]:
        """The rounds that have work for this closer. Asking again renews their leases."""
        due = self._run("claim", closer, in_ms(lease_seconds)).values
        return [round_id.decode() for round_id in due]

    def attach(self, round_: Round, clearing_id: str) -> Round:
        """Make this the round's clearing, if it is closed and has none."""
        return self._one("attach", round_.id, round_.retries, clearing_id)

    def store_private(self, round_id: str, kind: Private, account: str, value: bytes) -> None:
        """Nobody reads it until `settle`."""
        self._run("store_private", round_id, kind, account, *self._upload(value))

    def settle(
        self, round_id: str, settlement: bytes, summary: dict[str, str], turn: Turn
    ) -> Round:
        """`summary` has the fields of a round that only its settlement can give."""
        fields = chain.from_iterable(summary.items())
        return self._one("settle", round_id, *self._upload(settlement), *fields, turn=turn)

    def fail(self, round_: Round, cause: str) -> Round:
        return self._one("fail", round_.id, round_.retries, cause)

    def finish(self, round_id: str) -> None:
        """An ended round needs no more of any closer."""
        self._run("finish", round_id)

    def _upload(self, data: bytes) -> parts.Draft:
        return parts.upload(self._redis, parts.compressed(data))

    def _download(self, key: str) -> bytes:
        return b"".join(parts.download(self._redis, ROUNDS_FOLDER + key))

    def _one(
        self, operation: str, round_id: str, *arguments: str | int, turn: Turn | None = None
    ) -> Round:
        within = turn.arguments if turn else ()
        verdict, values = self._run(*within, operation, checked_id(round_id), *arguments)
        if verdict == "missing":
            raise no_round(round_id)
        if verdict == "unended":
            raise Conflict("the round has not ended; cancel it first")
        if verdict == "sold":
            raise Conflict("the round's horizon is not over, and later rounds need what it sold")
        return _round(values[0])


def _round(stored: list[bytes]) -> Round:
    return Round.model_validate(fields_of(stored))


def _same_request(found: Round, fingerprint: str) -> Round:
    if found.fingerprint != fingerprint:
        raise Conflict("this Idempotency-Key was used for another market or other parameters")
    return found
