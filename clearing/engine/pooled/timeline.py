"""The timeline: every station's EDF schedule, stored so that copies share what they agree on.

A bucket holds a row of pieces that covers it without a gap. A row is never changed: a new one is
written at the top of the store and the bucket's head is pointed at it. So a trial that fails
leaves nothing to undo.

A timeline owns only the buckets that it has changed. It reads the others from a history, as they
stood at its current turn, and so starting again costs only as much as was changed.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, Ticks, most_pieces
from clearing.engine.pooled.debts import DEBT
from clearing.engine.pooled.history import History, idle_history, row_before

CHANGE = np.dtype([("bucket", np.int32), ("row", np.int32)])
# An option, and the slack that best-fit sorts it by.
CANDIDATE = np.dtype([("slack", np.int64), ("option", np.int32), ("station", np.int32)])
MARKS = np.dtype(
    [
        ("turn", np.int64),  # the history is read as it stood when this turn began
        ("frozen", np.int64),  # pieces below here are shared with others, and never move
        ("top", np.int64),  # pieces from here on are free
        ("sweep_at", np.int64),  # once top is past here, dead rows are swept away
        ("sweep_gap", np.int64),  # the fewest pieces written between two sweeps
        ("learn_from", np.int64),  # a failure that read this many buckets is learned from
        ("trial_top", np.int64),
        # How much of each of the timeline's lists is in use.
        ("owned", np.int64),
        ("learned", np.int64),
        ("trial", np.int64),
        ("displaced", np.int64),
    ]
)

# Sweeping this often keeps the store in the processor's cache.
SWEEP_GAP = 2**14
# A shorter failure is as quick to repeat as to learn from.
LEARN_FROM = 9


class Timeline(NamedTuple):
    head: Indexes  # [bucket] -> its row's first piece, or NONE if it follows the history
    owned: Indexes  # the buckets that have a head
    history: History  # its pieces are the store: the history's rows, and then the timeline's own
    marks: Records  # one MARKS record
    slack: Ticks  # [station] -> idle ticks over the whole horizon; kept by `place`
    fatal_delay: Ticks  # [rank] -> see delays.py; 0 if none is known
    learned: Indexes  # the ranks that have a fatal delay
    trial: Records  # CHANGE; the buckets that the last trial read, with NONE for a row it kept
    displaced: Records  # DEBT; each debt of the last trial, as it arose
    debts: Records  # DEBT; scratch space for a trial
    candidates: Records  # CANDIDATE; scratch space for one task's options


def empty_timeline(book: Book) -> Timeline:
    """A timeline of idle stations."""
    return following(book, idle_history(book))


def following(book: Book, history: History, sweep_gap: int = 0) -> Timeline:
    """A timeline that owns nothing yet, and so is the history's."""
    frozen, sweep_gap = len(history.pieces), sweep_gap or SWEEP_GAP
    # Room for the rows up to a sweep, one more trial and the sweep's copy. Pages that are never
    # written cost nothing.
    pieces = np.empty(frozen + 4 * most_pieces(book) + sweep_gap, history.pieces.dtype)
    pieces[:frozen] = history.pieces
    marks = np.zeros(1, MARKS)
    marks["frozen"] = marks["top"] = frozen
    marks["sweep_gap"], marks["sweep_at"] = sweep_gap, frozen + sweep_gap
    marks["learn_from"] = LEARN_FROM
    buckets, ranks = len(book.buckets), 2 * len(book.task_row)
    return Timeline(
        head=np.full(buckets, NONE, np.int32),
        owned=np.empty(buckets, np.int32),
        history=history._replace(pieces=pieces),
        marks=marks,
        slack=book.capacity.copy(),
        fatal_delay=np.zeros(ranks, np.int64),
        learned=np.empty(ranks, np.int32),
        trial=np.empty(buckets, CHANGE),
        displaced=np.empty(most_pieces(book), DEBT),
        debts=np.empty(book.bidders + 1, DEBT),
        candidates=np.empty(len(book.capacity), CANDIDATE),
    )


@step
def current_row(timeline: Timeline, bucket: int) -> int:
    if timeline.head[bucket] != NONE:
        return int(timeline.head[bucket])
    return row_before(timeline.history, bucket, timeline.marks[0]["turn"])


@step
def start_again(timeline: Timeline) -> None:
    """Changes the timeline: it owns no bucket, and forgets what it has learned."""
    marks = timeline.marks[0]
    for index in range(marks["owned"]):
        timeline.head[timeline.owned[index]] = NONE
    for index in range(marks["learned"]):
        timeline.fatal_delay[timeline.learned[index]] = 0
    marks["owned"] = marks["learned"] = 0
    marks["top"] = marks["frozen"]
    marks["sweep_at"] = marks["frozen"] + marks["sweep_gap"]


@step
def set_row(timeline: Timeline, bucket: int, row: int) -> None:
    """Changes the timeline, which owns the bucket from now on."""
    if timeline.head[bucket] == NONE:
        marks = timeline.marks[0]
        timeline.owned[marks["owned"]] = bucket
        marks["owned"] += 1
    timeline.head[bucket] = row


@step
def commit(book: Book, timeline: Timeline) -> None:
    """Changes the timeline: keep the last trial, which must have succeeded."""
    marks = timeline.marks[0]
    for index in range(marks["trial"]):
        change = timeline.trial[index]
        if change["row"] != NONE:
            set_row(timeline, change["bucket"], change["row"])
    marks["top"] = marks["trial_top"]
    if marks["top"] > marks["sweep_at"]:
        _sweep(book.buckets, timeline.head, timeline.owned, timeline.history.pieces, timeline.marks)


@kernel
def _sweep(
    buckets: Records, head: Indexes, owned: Indexes, pieces: Records, all_marks: Records
) -> None:
    """Gather the live rows above the top, then slide them down. Changes head, pieces and marks."""
    marks = all_marks[0]
    frozen, top, live = marks["frozen"], marks["top"], 0
    for index in range(marks["owned"]):
        bucket = owned[index]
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
    marks["sweep_at"] = frozen + 2 * live + marks["sweep_gap"]
