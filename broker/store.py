"""The truth about every clearing. store.lua lists the keys, and makes each change atomic.

A change that leaves jobs waiting returns their messages, for the caller to send. If the caller
dies first, the reconciler sends them.
"""

import hashlib
import secrets
from collections.abc import Iterable, Iterator
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple, cast

from redis import Redis, ResponseError

from broker import parts
from broker.connection import address
from broker.records import (
    BUCKETS_MS,
    KEY_PREFIX,
    RECORD_FORMAT,
    Clearing,
    Job,
    Load,
    Message,
    Order,
)
from clearing.engine import ENGINE_VERSION
from clearing.errors import ClearingError

MAX_PENDING = 1000

_SCRIPT = Template(files("broker").joinpath("store.lua").read_text("utf-8")).substitute(
    format=RECORD_FORMAT, buckets_ms=", ".join(map(str, BUCKETS_MS))
)


class KeyReused(ClearingError):
    """An idempotency key came back with another request."""


class QueueFull(ClearingError):
    """As many clearings are pending as may be."""


class Idempotency(NamedTuple):
    """A client's name for a request, and a text that is equal only for equal requests."""

    key: str
    fingerprint: str


class Store:
    """Every method may be repeated after an error: no write happens twice."""

    def __init__(self, redis: Redis, engine: int = ENGINE_VERSION) -> None:
        self.redis = redis
        self.engine = engine
        self._script = redis.register_script(_SCRIPT)

    def submit(
        self,
        market: bytes,
        order: Order,
        idempotency: Idempotency | None = None,
        most_pending: int = MAX_PENDING,
    ) -> tuple[Clearing, list[Message]]:
        draft = parts.upload(self.redis, parts.cut(market))
        key = (_hashed(idempotency.key), idempotency.fingerprint) if idempotency else ("", "")
        fields = (item for field in order.model_dump().items() for item in field)
        (verdict, *accepted), messages = self._run(
            "submit", secrets.token_hex(16), *draft, most_pending, *key, *fields
        )
        if verdict == b"full":
            raise QueueFull(f"the queue is full, with {most_pending:,} clearings pending")
        if verdict == b"lost":
            raise parts.Gone("Redis lost the market as it was being stored")
        stored = dict(zip(accepted[0][::2], accepted[0][1::2], strict=True))
        return _checked(self._record(stored), idempotency), messages

    def earlier(self, idempotency: Idempotency) -> Clearing | None:
        """The clearing that the same request started before, if it did."""
        found = self.redis.hget(f"{KEY_PREFIX}idempotency", _hashed(idempotency.key))
        clearing = self.clearing(cast(bytes, found).decode()) if found else None
        return _checked(clearing, idempotency) if clearing else None

    def clearing(self, clearing_id: str) -> Clearing | None:
        stored = self.redis.hgetall(f"{KEY_PREFIX}{clearing_id}:record")
        return self._record(stored) if stored else None

    def page(self, size: int, before: int | None = None) -> tuple[list[Clearing], int | None]:
        """Clearings from the newest down, and the `before` of the next page if there is one."""
        newest = "+inf" if before is None else f"({before}"
        found = self.redis.zrevrangebyscore(f"{KEY_PREFIX}clearings", newest, 0, 0, size + 1, True)
        rows = cast(list[tuple[bytes, float]], found)
        with self.redis.pipeline(transaction=False) as batch:
            for clearing_id, _ in rows[:size]:
                batch.hgetall(f"{KEY_PREFIX}{clearing_id.decode()}:record")
            clearings = [self._record(stored) for stored in batch.execute() if stored]
        return clearings, int(rows[size - 1][1]) if len(rows) > size else None

    def pending_ids(self) -> set[str]:
        found = cast(list[bytes], self.redis.zrange(f"{KEY_PREFIX}pending", 0, -1))
        return {clearing_id.decode() for clearing_id in found}

    def market(self, clearing_id: str) -> bytes:
        return b"".join(parts.download(self.redis, f"{clearing_id}:market"))

    def settlement(self, clearing_id: str) -> bytes:
        return b"".join(parts.download(self.redis, f"{clearing_id}:settlement"))

    def book(self, clearing_id: str) -> Iterator[bytes]:
        return parts.download(self.redis, f"{clearing_id}:book")

    def rivals(self, clearing: Clearing) -> list[bytes]:
        """What each chunk found, in chunk order."""
        key = f"{KEY_PREFIX}{clearing.id}:rivals"
        stored = dict(self.redis.hscan_iter(key, count=1000))
        if len(stored) != clearing.chunks:
            raise parts.Gone(f"{key} is no longer whole in Redis")
        return [stored[index] for index in sorted(stored, key=int)]

    def cancel(self, clearing_id: str) -> None:
        """Stop a clearing, unless it has ended."""
        self._run("cancel", clearing_id)

    def delete(self, clearing_id: str) -> bool:
        """Remove all trace of a clearing. False if it has not ended."""
        return bool(self._run("delete", clearing_id)[0])

    def claim(self, job: Job, lease_seconds: float) -> int:
        """Take a job's lease, and return which attempt this is: 0 if the job is not to be had."""
        return int(self._run("claim", str(job), self.engine, _ms(lease_seconds))[0])

    def renew(self, job: Job, attempt: int, lease_seconds: float) -> None:
        self._run("renew", str(job), attempt, _ms(lease_seconds))

    def give_up(self, job: Job, attempt: int, pause_seconds: float, cause: str) -> bool:
        """Have a job tried again after a pause. False if it was no longer this attempt's."""
        return bool(self._run("give_up", str(job), attempt, _ms(pause_seconds), cause)[0])

    def refuse(self, job: Job, cause: str) -> None:
        """Fail a clearing that no further attempt could finish."""
        self._run("refuse", str(job), self.engine, cause)

    def store_selection(
        self, job: Job, book: Iterable[memoryview], winners: int, chunks: int
    ) -> list[Message]:
        draft = parts.upload(self.redis, book)
        return self._run("store_selection", str(job), self.engine, *draft, winners, chunks)[1]

    def store_rivals(self, job: Job, rivals: bytes, winners: int) -> list[Message]:
        return self._run("store_rivals", str(job), self.engine, rivals, winners)[1]

    def store_settlement(self, job: Job, settlement: bytes) -> None:
        draft = parts.upload(self.redis, parts.cut(settlement))
        self._run("store_settlement", str(job), self.engine, *draft)

    def reconcile(
        self,
        name: str,
        processes: int,
        lease_seconds: float,
        most_attempts: int,
        round_seconds: float,
    ) -> tuple[list[str], list[Message]]:
        """Count a worker as alive, and find lost work unless another just did.

        Also returns the ids of the clearings that this ended as failed.
        """
        limits = (_ms(lease_seconds), most_attempts, _ms(round_seconds))
        failed, messages = self._run("reconcile", self._worker(name, processes), *limits)
        return [clearing_id.decode() for clearing_id in failed], messages

    def leave(self, name: str, processes: int) -> None:
        self._run("leave", self._worker(name, processes))

    def load(self) -> Load:
        return Load(*self._run("measure")[0])

    def counts(self) -> dict[str, int]:
        stored = cast(dict[bytes, bytes], self.redis.hgetall(f"{KEY_PREFIX}metrics"))
        return {name.decode(): int(count) for name, count in stored.items()}

    def _worker(self, name: str, processes: int) -> str:
        return f"{self.engine}/{processes}/{name}"

    def _run(self, *arguments: str | bytes | int) -> tuple[Any, list[Message]]:
        try:
            result, waiting = self._script(args=arguments)
        except ResponseError as error:
            if str(error).startswith("FORMAT "):
                raise self._other_format(str(error).split()[1]) from None
            raise
        return result, [Message(Job.named(job.decode()), queue.decode()) for job, queue in waiting]

    def _record(self, stored: Any) -> Clearing:
        fields = {name.decode(): value.decode() for name, value in stored.items()}
        if fields["format"] != str(RECORD_FORMAT):
            raise self._other_format(fields["format"])
        return Clearing.model_validate(fields)

    def _other_format(self, found: str) -> ClearingError:
        return ClearingError(
            f"Redis at {address(self.redis)} holds records of format {found}, but this version of "
            f"STAR-GS reads format {RECORD_FORMAT}. Run the version that wrote them"
        )


def _checked(clearing: Clearing, idempotency: Idempotency | None) -> Clearing:
    if idempotency and idempotency.fingerprint != clearing.fingerprint:
        raise KeyReused("this Idempotency-Key was used for another market or other parameters")
    return clearing


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
