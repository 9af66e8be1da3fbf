"""The timeline: every station's EDF schedule, stored so that copies share what they agree on.

A bucket is a row of pieces that covers it without a gap. A row is never changed: a new one is
written at the top of the store and the bucket's head is pointed at it. So a copy of the heads
is a copy of the schedule, and a trial that fails leaves nothing to undo.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, Ticks

IDLE = 2**31 - 1  # the priority of unused time, which yields to every task

# Time given to one task. It starts where the piece before it ends.
PIECE = np.dtype(
    [
        ("end", np.int64),
        ("closes", np.int64),  # the end of the task's current window
        ("priority", np.int32),
        ("next_window", np.int32),
    ]
)
# Work that has lost its place and still needs one, with the window in which it may run next.
DEBT = np.dtype(
    [
        ("ticks", np.int64),
        ("opens", np.int64),
        ("closes", np.int64),
        ("priority", np.int32),
        ("next_window", np.int32),
        ("bucket", np.int64),
    ]
)
CHANGE = np.dtype([("bucket", np.int32), ("head", np.int32)])
MARKS = np.dtype(
    [
        ("frozen", np.int64),  # pieces below here are shared with others, and never move
        ("top", np.int64),  # pieces from here on are free
        ("sweep_at", np.int64),  # once top is past here, dead rows are swept away
        ("trial_top", np.int64),
        ("trial_buckets", np.int64),
    ]
)

# Sweeping once in this many pieces keeps the store in the processor's cache.
_PIECES_BETWEEN_SWEEPS = 2**15


class Timeline(NamedTuple):
    head: Indexes  # [bucket] -> its first piece
    slack: Ticks  # [station] -> idle ticks over the whole horizon
    pieces: Records  # PIECE
    marks: Records  # one MARKS record
    trial: Records  # CHANGE; the buckets that the last trial read, with their new rows
    debts: Records  # DEBT; scratch space for a trial
    candidates: Indexes  # scratch space for one task's options


def empty_timeline(
    book: Book, frozen: Records | None = None, unswept_pieces: int = _PIECES_BETWEEN_SWEEPS
) -> Timeline:
    """A timeline of idle stations. Its store starts with a copy of `frozen`, if that is given."""
    if frozen is None:
        frozen = np.zeros(len(book.buckets), PIECE)
        frozen["end"] = book.buckets["end"]
        frozen["priority"] = IDLE
    # Room for the rows up to a sweep, one more trial and the sweep's copy, twice over for a
    # timeline that is forked. Pages that are never written cost nothing.
    room = 8 * book.most_pieces + unswept_pieces + _PIECES_BETWEEN_SWEEPS
    pieces = np.empty(len(frozen) + room, PIECE)
    pieces[: len(frozen)] = frozen
    marks = np.zeros(1, MARKS)
    marks["frozen"] = marks["top"] = len(frozen)
    marks["sweep_at"] = len(frozen) + unswept_pieces
    return Timeline(
        head=np.arange(len(book.buckets), dtype=np.int32),
        slack=book.capacity.copy(),
        pieces=pieces,
        marks=marks,
        trial=np.empty(len(book.buckets), CHANGE),
        debts=np.empty(book.bidders + 1, DEBT),
        candidates=np.empty(len(book.capacity), np.int32),
    )


def sibling(timeline: Timeline) -> Timeline:
    """A second timeline on the same store, for `fork` to fill."""
    return timeline._replace(
        head=timeline.head.copy(), slack=timeline.slack.copy(), marks=timeline.marks.copy()
    )


@step
def fork(source: Timeline, copy: Timeline) -> None:
    """Make a sibling equal to its source. It stays valid until the source next changes."""
    for bucket in range(len(source.head)):
        copy.head[bucket] = source.head[bucket]
    for station in range(len(source.slack)):
        copy.slack[station] = source.slack[station]
    marks = copy.marks[0]
    marks["frozen"] = marks["top"] = source.marks[0]["top"]
    marks["sweep_at"] = marks["top"] + _PIECES_BETWEEN_SWEEPS


@step
def commit(book: Book, timeline: Timeline, option: int) -> None:
    """Keep the last trial, which must have been a successful one of this option."""
    marks = timeline.marks[0]
    for index in range(marks["trial_buckets"]):
        timeline.head[timeline.trial[index]["bucket"]] = timeline.trial[index]["head"]
    timeline.slack[book.options[option]["station"]] -= book.options[option]["work"]
    marks["top"] = marks["trial_top"]
    if marks["top"] > marks["sweep_at"]:
        _sweep(book.buckets, timeline.head, timeline.pieces, timeline.marks)


@kernel
def _sweep(buckets: Records, head: Indexes, pieces: Records, all_marks: Records) -> None:
    """Gather the live rows above the top, then slide them down onto the frozen pieces."""
    marks = all_marks[0]
    frozen, top, live = marks["frozen"], marks["top"], 0
    for bucket in range(len(head)):
        piece = head[bucket]
        if piece < frozen:
            continue
        head[bucket] = frozen + live
        while True:
            pieces[top + live] = pieces[piece]
            live += 1
            if pieces[piece]["end"] == buckets[bucket]["end"]:
                break
            piece += 1
    for index in range(live):
        pieces[frozen + index] = pieces[top + index]
    marks["top"] = frozen + live
    marks["sweep_at"] = frozen + live + max(live, len(head)) + _PIECES_BETWEEN_SWEEPS
