"""Events, outages and what each reader was told of them. The store does not look into any."""

import secrets
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, cast

import msgpack
import zstandard
from redis import Redis

from broker.faults import StoreError
from broker.records import Idempotency
from broker.rounds.records import ROUNDS_PREFIX, Bidder, Round, instant_of
from broker.rounds.script import Conflict, RoundScript, digest_of, fields_of

_TURN_MS = 3000  # how long events wait for a process that died in its turn
_MOST_RENEWALS = 120  # one each second, so a process that hangs loses its turn too
_PAUSE_SECONDS = 0.005
_EVENTS_IN_A_PAGE = 100


class Told(NamedTuple):
    reader: str
    updates: list[bytes]
    changes: bytes  # empty if nothing is worth telling


class Amended(NamedTuple):
    """What one request does to one round."""

    round: str
    revision: int
    events: list[bytes]
    booker: tuple[str, str, str] | None  # its account, its customer and its bidder's id
    readers: list[Told]


@dataclass
class Turn:
    """The version at which everything is read, and all that is to be stored as the next."""

    version: int
    now: datetime
    rounds: list[Amended] = field(default_factory=list)
    outages: list[tuple[str, int, bytes]] = field(default_factory=list)  # id, end in ms, fields
    counts: Counter[str] = field(default_factory=Counter)
    credits: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    answer: tuple[Idempotency, bytes] | None = None

    @property
    def arguments(self) -> tuple[str, int, bytes]:
        """To go before those of the operation that is to be stored with it, if any."""
        rounds = [
            (id_, revision, list(map(zstandard.compress, events)), booker or False, readers)
            for id_, revision, events, booker, readers in self.rounds
        ]
        answer: object = False
        if self.answer:
            (key, fingerprint), body = self.answer
            answer = digest_of(key), zstandard.compress(digest_of(fingerprint).encode() + body)
        batch = rounds, self.outages, dict(self.counts), dict(self.credits), answer
        return "in_turn", self.version, msgpack.packb(batch, use_bin_type=False)


class Gone(NamedTuple):
    id: str
    start: datetime
    end: datetime


class Period(NamedTuple):
    """The rounds whose horizons start in a period, and that sold time or still may."""

    now: datetime
    rounds: list[Round]
    gone: list[Gone]
    unlisted: int  # rounds that were deleted without a note of their horizons
    unlisted_until: datetime


class Plans:
    def __init__(self, redis: Redis) -> None:
        self._redis, self._run = redis, RoundScript(redis)

    @contextmanager
    def turn(self) -> Iterator[Turn]:
        """Waits until no other process is working on the plans."""
        holder = secrets.token_hex(8)
        while (taken := self._run("take_turn", holder, _TURN_MS)).verdict == "busy":
            time.sleep(_PAUSE_SECONDS)
        done = threading.Event()
        renewing = threading.Thread(target=self._keep_turn, args=(holder, done), daemon=True)
        renewing.start()
        try:
            yield Turn(taken.values[0], instant_of(taken.values[1]))
        finally:
            done.set()
            renewing.join()
            with suppress(StoreError):  # it expires
                self._run("end_turn", holder)

    def _keep_turn(self, holder: str, done: threading.Event) -> None:
        """Or work that outlasts the lease would be overtaken by quick events, again and again."""
        for _ in range(_MOST_RENEWALS):
            if done.wait(1):
                return
            with suppress(StoreError):
                self._run("take_turn", holder, _TURN_MS)

    def store(self, turn: Turn) -> None:
        """All of it or none. Raises Changed if another version has come since."""
        self._run(*turn.arguments)

    def earlier(self, idempotency: Idempotency) -> bytes | None:
        """What the same request was told before, if it came before."""
        key = f"{ROUNDS_PREFIX}event_answer:{digest_of(idempotency.key)}"
        if (stored := cast(bytes | None, self._redis.get(key))) is None:
            return None
        if not stored:
            raise Conflict("this Idempotency-Key has been used, for a round that is now deleted")
        answer, fingerprint = zstandard.decompress(stored), digest_of(idempotency.fingerprint)
        if not answer.startswith(fingerprint.encode()):
            raise Conflict("this Idempotency-Key was used for another request")
        return answer[len(fingerprint) :]

    def customer(self, round_id: str, bidder: Bidder) -> str:
        """What a round calls an account, or will if it books late."""
        prefix = f"{ROUNDS_PREFIX}{round_id}:"
        if known := cast(bytes | None, self._redis.hget(f"{prefix}accounts", bidder.account)):
            return known.decode()
        namesakes = cast(bytes | None, self._redis.hget(f"{prefix}namesakes", bidder.id))
        return f"{bidder.id}/{int(namesakes) + 1}" if namesakes else bidder.id

    def events(self, round_id: str, first: int, end: int) -> list[bytes]:
        stored = self._list(f"{round_id}:events", first, end - 1) if first < end else []
        return list(map(zstandard.decompress, stored))

    def updates(self, round_id: str, reader: str, first: int = 0) -> list[bytes]:
        return self._list(f"{round_id}:updates:{reader}", first, -1)

    def count_updates(self, round_id: str, reader: str) -> int:
        return self._redis.llen(f"{ROUNDS_PREFIX}{round_id}:updates:{reader}")

    def changes(self, round_id: str, reader: str) -> list[bytes]:
        key = f"{ROUNDS_PREFIX}{round_id}:changes:{reader}"
        return cast(list[bytes], self._redis.zrange(key, 0, -1))

    def changes_after(self, reader: str, cursor: int) -> tuple[list[bytes], int]:
        """What the reader was told of the next versions, in order, and the last of those."""
        by_round = self._run("changes_after", reader, cursor, _EVENTS_IN_A_PAGE).values
        told = sorted(
            (int(version), text)
            for found in by_round
            for text, version in zip(found[::2], found[1::2], strict=True)
        )
        last = max(sorted({version for version, _ in told})[:_EVENTS_IN_A_PAGE], default=cursor)
        return [text for version, text in told if version <= last], last

    def outages(self, from_ms: int | None = None) -> list[bytes]:
        """Those that end no sooner than this."""
        return self._run("outages_after", "-inf" if from_ms is None else from_ms).values

    def period(self, from_ms: int, to_ms: int) -> Period:
        now, gone, unlisted, until, *records = self._run("period", from_ms, to_ms).values
        notes = (note.decode().split() for note in gone)
        return Period(
            now=instant_of(now),
            rounds=[Round.model_validate(fields_of(record)) for record in records],
            gone=[Gone(id_, *(instant_of(int(ms)) for ms in span)) for id_, *span in notes],
            unlisted=unlisted,
            unlisted_until=instant_of(int(until)),
        )

    def _list(self, key: str, first: int, last: int) -> list[bytes]:
        return cast(list[bytes], self._redis.lrange(ROUNDS_PREFIX + key, first, last))
