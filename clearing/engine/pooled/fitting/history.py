"""A history: every row that each bucket has held, and the turn that wrote it."""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import NEVER, Book

IDLE = 2**31 - 1  # the rank of unused time, which yields to every task

# Time given to one rank. It starts where the piece before it ends.
PIECE = np.dtype(
    [
        ("end", np.int64),
        ("due", np.int64),
        ("rank", np.int32),
        ("window", np.int32),  # the one that it lies in, or NONE if that is the task's last
    ]
)
# A bucket's first version is idle, and has NONE for its turn.
VERSION = np.dtype([("turn", np.int32), ("row", np.int32)])


class History(NamedTuple):
    first_version: Indexes  # [bucket] and [bucket + 1] bound its versions
    versions: Records  # VERSION; by bucket, then by turn
    pieces: Records  # PIECE; a row is known by the index of its first


def snapshot(rows: Records, pieces: Records) -> History:
    """A history in which each bucket holds one row for ever."""
    versions = np.empty(len(rows), VERSION)
    versions["turn"], versions["row"] = NONE, rows
    return History(np.arange(len(rows) + 1, dtype=np.int32), versions, pieces)


def idle_history(book: Book) -> History:
    pieces = np.zeros(len(book.buckets), PIECE)
    pieces["end"], pieces["rank"] = book.buckets["end"], IDLE
    return snapshot(np.arange(len(pieces)), pieces)


@step
def version_before(history: History, bucket: int, turn: int) -> int:
    """The bucket's version when this turn began."""
    version = int(history.first_version[bucket])
    count = history.first_version[bucket + 1] - version
    while count > 1:
        half = count >> 1
        version += half if history.versions[version + half]["turn"] < turn else 0
        count -= half
    return version


@step
def row_before(history: History, bucket: int, turn: int) -> int:
    return int(history.versions[version_before(history, bucket, turn)]["row"])


@step
def changes_around(history: History, bucket: int, turn: int) -> tuple[int, int]:
    """The last turn before this one that changed the bucket, or NONE; and the next, or NEVER."""
    version = version_before(history, bucket, turn)
    is_last = version + 1 == history.first_version[bucket + 1]
    after = NEVER if is_last else history.versions[version + 1]["turn"]
    return history.versions[version]["turn"], after


@step
def same_rows(pieces: Records, one: int, other: int, bucket_end: int) -> bool:
    """A rank's window follows from the time, so ends and ranks say everything."""
    while pieces[one]["end"] == pieces[other]["end"]:
        if pieces[one]["rank"] != pieces[other]["rank"]:
            break
        if pieces[one]["end"] == bucket_end:
            return True
        one, other = one + 1, other + 1
    return False
