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
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book, most_pieces
from clearing.engine.pooled.fitting.debts import DEBT, new_delays
from clearing.engine.pooled.fitting.history import History, idle_history, row_before

READ = np.dtype([("bucket", np.int32), ("new_row", np.int32)])  # NONE if the row stays as it is
# A piece that loses time to a task, and the ticks that the task took from others before it.
LOSS = np.dtype([("piece", np.int32), ("bucket", np.int32), ("taken_before", np.int64)])
MARKS = np.dtype(
    [
        ("turn", np.int64),  # the history is read as it stood when this turn began
        ("start", np.int64),  # counts from 1 how often the timeline has started
        ("learns", np.int64),  # 1 if it keeps fatal delays; its turn must then never go back
        ("frozen", np.int64),  # pieces below here are the history's, and never move
        ("top", np.int64),  # pieces from here on are free
        ("trial_top", np.int64),  # the top, if the last trial is committed
        ("sweep_at", np.int64),  # once top is past here, dead rows are swept away
        ("sweep_gap", np.int64),  # the fewest pieces written between two sweeps
        # How much of each of the timeline's lists is in use.
        ("owned", np.int64),
        ("reads", np.int64),
        ("losses", np.int64),
    ]
)

# Sweeping this often keeps the store in the processor's cache.
SWEEP_GAP = 2**13


class Timeline(NamedTuple):
    buckets: Records  # the book's
    windows: Records  # the book's
    history: History  # its pieces are the store: the history's rows, and then the timeline's own
    head: Indexes  # [bucket] -> its row's first piece, or NONE if it follows the history
    owned: Indexes  # the buckets that have a head
    marks: Records  # one MARKS record
    delays: Records  # the fatal delays that are known; see debts.py
    reads: Records  # READ; the buckets that the last fit test read
    losses: Records  # LOSS; scratch space for a fit test
    debts: Records  # DEBT; scratch space for a trial


def empty_timeline(book: Book) -> Timeline:
    """A timeline of idle stations."""
    return following(book, idle_history(book))


def following(book: Book, history: History, sweep_gap: int = 0, learns: bool = True) -> Timeline:
    """A timeline that owns nothing yet, and so is the history's."""
    frozen, sweep_gap, buckets = len(history.pieces), sweep_gap or SWEEP_GAP, len(book.buckets)
    # Room for the rows up to a sweep, one more trial and the sweep's copy. Pages that are never
    # written cost nothing.
    pieces = np.empty(frozen + 4 * most_pieces(book) + sweep_gap, history.pieces.dtype)
    pieces[:frozen] = history.pieces
    marks = np.zeros(1, MARKS)
    marks["start"], marks["learns"] = 1, learns
    marks["frozen"] = marks["top"] = frozen
    marks["sweep_gap"], marks["sweep_at"] = sweep_gap, frozen + sweep_gap
    return Timeline(
        buckets=book.buckets,
        windows=book.windows,
        history=history._replace(pieces=pieces),
        head=np.full(buckets, NONE, np.int32),
        owned=np.empty(buckets, np.int32),
        marks=marks,
        delays=new_delays(),
        reads=np.empty(2 * buckets, READ),
        losses=np.empty(most_pieces(book), LOSS),
        debts=np.empty(book.bidders + 1, DEBT),
    )


@step
def read_row(timeline: Timeline, bucket: int) -> int:
    """The bucket's row as it stands. Changes the timeline's list of reads."""
    marks = timeline.marks[0]
    read = timeline.reads[marks["reads"]]
    read["bucket"], read["new_row"] = bucket, NONE
    marks["reads"] += 1
    if timeline.head[bucket] != NONE:
        return int(timeline.head[bucket])
    return row_before(timeline.history, bucket, marks["turn"])


@step
def read_span(timeline: Timeline) -> tuple[int, int]:
    """The first and the last bucket that the last fit test read."""
    last = first = timeline.reads[0]["bucket"]
    for index in range(timeline.marks[0]["reads"]):
        last = max(last, timeline.reads[index]["bucket"])
    return first, last


@step
def start_again(timeline: Timeline) -> None:
    """Changes the timeline: it owns no bucket, and forgets its fatal delays."""
    marks = timeline.marks[0]
    for index in range(marks["owned"]):
        timeline.head[timeline.owned[index]] = NONE
    marks["start"] += 1
    marks["owned"], marks["top"] = 0, marks["frozen"]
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
def commit(timeline: Timeline) -> None:
    """Changes the timeline: keep the last trial, which must have succeeded."""
    marks = timeline.marks[0]
    for index in range(marks["reads"]):
        read = timeline.reads[index]
        if read["new_row"] != NONE:
            set_row(timeline, read["bucket"], read["new_row"])
    marks["top"] = marks["trial_top"]
    if marks["top"] > marks["sweep_at"]:
        _sweep(timeline)


@step
def _sweep(timeline: Timeline) -> None:
    """Changes the timeline: gather its live rows above the top, then slide them down."""
    marks, pieces = timeline.marks[0], timeline.history.pieces
    frozen, top, live = marks["frozen"], marks["top"], 0
    for index in range(marks["owned"]):
        bucket = timeline.owned[index]
        piece = timeline.head[bucket]
        if piece < frozen:
            continue
        timeline.head[bucket] = frozen + live
        while True:
            pieces[top + live] = pieces[piece]
            live += 1
            if pieces[piece]["end"] == timeline.buckets[bucket]["end"]:
                break
            piece += 1
    for index in range(live):
        pieces[frozen + index] = pieces[top + index]
    marks["top"] = frozen + live
    marks["sweep_at"] = frozen + 2 * live + marks["sweep_gap"]
