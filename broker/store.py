"""The truth about every clearing, as clients and operators see it. jobs.py is the workers' side."""

import hashlib
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, cast

from redis import Redis

from broker import parts
from broker.faults import other_format
from broker.lua import CHANGES, READINGS, Script
from broker.records import (
    KEY_PREFIX,
    MAX_PENDING,
    RECORD_FORMAT,
    Clearing,
    Idempotency,
    Load,
    State,
    Submission,
    in_ms,
)
from clearing.engine import ENGINE_VERSION
from clearing.errors import ClearingError

_PAST_EVERY_SERIAL = 2**53
_LIMIT_KEY = f"{KEY_PREFIX}most_pending"

SHORTEST_PAUSE_SECONDS = 0.003


class KeyReused(ClearingError):
    """An idempotency key came back with another request."""


class QueueFull(ClearingError):
    """As many clearings are pending as may be."""


class Store:
    """Every change is one atomic step, and may be repeated after an error."""

    def __init__(self, redis: Redis) -> None:
        self.redis = redis
        self._change, self._read = Script(redis, CHANGES), Script(redis, READINGS)

    def submit(self, submission: Submission, most_pending: int | None = None) -> Clearing:
        """Store a market, and tell the workers. By default the limit is the one last published."""
        most_pending = most_pending or int(self.redis.get(_LIMIT_KEY) or MAX_PENDING)
        idempotency = submission.idempotency
        answer = self._change(
            "submit",
            secrets.token_hex(16),
            most_pending,
            _hashed(idempotency.key) if idempotency else "",
            *parts.upload(self.redis, parts.compressed(submission.market or b"")),
            *parts.upload(self.redis, parts.cut(submission.packed or b"")),
            *chain.from_iterable(_fields(submission).items()),
        )
        if answer == b"full":
            raise QueueFull(f"the queue is full, with {most_pending:,} clearings pending")
        if answer == b"lost":
            raise parts.Gone("Redis lost the market as it was being stored")
        return _checked(read_record(self.redis, answer), idempotency)

    def publish_limit(self, most_pending: int) -> None:
        """For clients that hand in markets without the API, and so lack its settings."""
        if self.redis.get(_LIMIT_KEY) != b"%d" % most_pending:
            self.redis.set(_LIMIT_KEY, most_pending)

    def earlier(self, idempotency: Idempotency) -> Clearing | None:
        """The clearing that the same request started before, if it did."""
        found = self.redis.hget(f"{KEY_PREFIX}idempotency", _hashed(idempotency.key))
        clearing = self.clearing(cast(bytes, found).decode()) if found else None
        return _checked(clearing, idempotency) if clearing else None

    def clearing(self, clearing_id: str) -> Clearing | None:
        stored = cast(dict[bytes, bytes], self.redis.hgetall(f"{KEY_PREFIX}{clearing_id}:record"))
        return read_record(self.redis, chain.from_iterable(stored.items())) if stored else None

    def page(
        self, size: int, before: int | None = None, state: State | None = None
    ) -> tuple[list[Clearing], int | None]:
        """Clearings from the newest down, and the `before` of the next page if there is one."""
        if state and not self._read("is_indexed"):
            self._index_ended()
        rows = self._read("list", state or "", before or _PAST_EVERY_SERIAL, size + 1)
        cursor = rows[size - 1][0] if len(rows) > size else None
        return [read_record(self.redis, record) for _, record in rows[:size]], cursor

    def pending_ids(self) -> set[str]:
        found = cast(list[bytes], self.redis.zrange(f"{KEY_PREFIX}pending", 0, -1))
        return {clearing_id.decode() for clearing_id in found}

    def market(self, clearing_id: str) -> bytes:
        return b"".join(parts.download(self.redis, f"{clearing_id}:market"))

    def settlement(self, clearing_id: str) -> bytes:
        return b"".join(parts.download(self.redis, f"{clearing_id}:settlement"))

    def cancel(self, clearing_id: str) -> None:
        """Stop a clearing, unless it has ended."""
        self._change("cancel", clearing_id)

    def fail_overdue(self, limit_seconds: float | None) -> list[str]:
        """Fail the clearings that are past this time limit or their own, and return their ids."""
        return [found.decode() for found in self._change("fail_overdue", in_ms(limit_seconds or 0))]

    def release(self, clearing_id: str) -> None:
        """Let a clearing that was submitted as held be deleted like any other."""
        self._change("release", clearing_id)

    def delete(self, clearing_id: str) -> bool:
        """Remove all trace of a clearing. False if it has not ended, or is held."""
        return bool(self._change("delete", clearing_id))

    def delete_older(self, age_seconds: float) -> int:
        """Delete the clearings that ended at least so long ago, and return how many."""
        total, after = 0, 0
        while True:
            deleted, after = self._change("delete_older", in_ms(age_seconds), after)
            total += int(deleted)
            if not after:
                return total

    def load(self) -> Load:
        return Load(*self._read("measure"))

    def counts(self) -> dict[str, int]:
        stored = cast(dict[bytes, bytes], self.redis.hgetall(f"{KEY_PREFIX}metrics"))
        return {name.decode(): int(count) for name, count in stored.items()}

    def add_counts(self, counts: Mapping[str, int]) -> None:
        self._change("add_counts", *(str(each) for pair in counts.items() for each in pair))

    def _index_ended(self) -> None:
        after = 0
        while after := self._change("index_ended", after):
            pass


def read_record(redis: Redis, names_and_values: Iterable[bytes]) -> Clearing:
    texts = map(bytes.decode, names_and_values)
    fields = dict(zip(texts, texts, strict=True))
    if int(fields["format"]) > RECORD_FORMAT:
        raise other_format(redis, fields["format"])
    return Clearing.model_validate(fields)


def _fields(submission: Submission) -> dict[str, Any]:
    optional = {
        "packed_by": submission.packed and ENGINE_VERSION,
        "accept_ms": in_ms(submission.accept_seconds),
        "limit_ms": in_ms(submission.time_limit_seconds or 0),
        "held": int(submission.held),
        "slow": int(submission.order.is_slow),
    }
    return {
        **submission.order.model_dump(),
        "fingerprint": submission.idempotency.fingerprint if submission.idempotency else "",
        **{name: value for name, value in optional.items() if value},
    }


def _checked(clearing: Clearing, idempotency: Idempotency | None) -> Clearing:
    if idempotency and idempotency.fingerprint != clearing.fingerprint:
        raise KeyReused("this Idempotency-Key was used for another market or other parameters")
    return clearing


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def pauses() -> Iterator[float]:
    """Seconds to sleep between looks: a twentieth of the wait so far, within bounds."""
    started = time.monotonic()
    while True:
        yield min(max((time.monotonic() - started) / 20, SHORTEST_PAUSE_SECONDS), 0.2)


def check_not_stopped(clearing: Clearing | None) -> Clearing:
    if clearing is None:
        raise ClearingError("the clearing is no longer in Redis: it was deleted, or Redis lost it")
    if clearing.state == "failed":
        raise ClearingError(f"the clearing failed: {clearing.error}")
    if clearing.state == "cancelled":
        raise ClearingError("the clearing was cancelled")
    return clearing
