"""Big values, kept in parts: Redis caps a value, and each transfer must beat the socket timeout."""

import secrets
from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

import zstandard
from redis import OutOfMemoryError, Redis

from broker.records import KEY_PREFIX
from clearing.errors import ClearingError

PART_BYTES = 2**20
_DRAFT_SECONDS = 120


class Gone(ClearingError):
    """A stored value is not there, as when its clearing has just ended or been deleted."""


class Draft(NamedTuple):
    """A value that is uploaded but belongs to no clearing yet."""

    key: str
    parts: int


def cut(data: bytes | memoryview) -> Iterator[memoryview]:
    view = memoryview(data)
    return (view[start : start + PART_BYTES] for start in range(0, len(view), PART_BYTES))


def compressed(data: bytes) -> Iterator[memoryview]:
    """For values that are kept. Each part is a Zstandard frame of its own."""
    compressor = zstandard.ZstdCompressor()
    return (memoryview(compressor.compress(part)) for part in cut(data))


def upload(redis: Redis, parts: Iterable[memoryview]) -> Draft:
    """Small parts travel together, because a durable server syncs its disk for each trip."""
    key, count, unsent_bytes = f"draft:{secrets.token_hex(16)}", 0, 0
    with redis.pipeline() as batch:

        def send() -> None:
            batch.expire(KEY_PREFIX + key, _DRAFT_SECONDS)
            try:
                batch.execute()
            except OutOfMemoryError:
                redis.unlink(KEY_PREFIX + key)  # or the half that fitted would keep Redis full
                raise

        for part in parts:
            batch.hset(KEY_PREFIX + key, str(count), part)
            count += 1
            unsent_bytes += len(part)
            if unsent_bytes >= PART_BYTES:
                send()
                unsent_bytes = 0
        if len(batch):
            send()
    return Draft(key, count)


def download(redis: Redis, key: str) -> Iterator[bytes]:
    """No plain value begins as a Zstandard frame does, so the first part tells for all."""
    count, is_compressed = redis.hlen(KEY_PREFIX + key), False
    for index in range(max(count, 1)):
        part = cast(bytes | None, redis.hget(KEY_PREFIX + key, str(index)))
        if part is None:
            raise Gone(f"{KEY_PREFIX}{key} is no longer in Redis")
        is_compressed |= index == 0 and part.startswith(zstandard.FRAME_HEADER)
        yield zstandard.decompress(part) if is_compressed else part
