"""The trace: what the selection did and what each of its verdicts depended on.

Replays read it so that they need to redo only what differs (see replay.py).
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Flags, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, option_positions
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.placement import admit, slack_after
from clearing.engine.pooled.selection import Selection
from clearing.engine.pooled.timeline import CHANGE, Timeline, empty_timeline

NO_CONTEST = 2**62  # more slack than any station has

# The most pieces, and the most watchers, that a trace may hold. Real markets need about 2 a window.
_ROWS_PER_WINDOW = 6
_ROWS_AT_LEAST = 2**22

# One position's turn in the selection.
TURN = np.dtype(
    [
        ("option", np.int32),  # NONE for a loser
        ("station", np.int32),
        ("first_change", np.int32),  # its rows of Trace.changes
        ("end_change", np.int32),
        ("work", np.int64),
        ("lead", np.int64),  # how much more slack the next best station that fitted would keep
    ]
)
# An option whose verdict read a bucket as it stood just before the turn `until`.
WATCHER = np.dtype([("option", np.int32), ("position", np.int32), ("until", np.int32)])


class Trace(NamedTuple):
    turns: Records  # TURN; [position]
    changes: Records  # CHANGE; heads point into `pieces`
    pieces: Records  # every row that the selection ever wrote
    fitted: Flags  # [option] -> it fitted in its task's turn
    watchers: Records  # WATCHER; by bucket, latest `until` first
    first_watcher: Indexes  # [bucket] and [bucket + 1] bound its watchers


def record_trace(book: Book, selection: Selection) -> Trace | None:
    """None if it would outgrow the book, as when every admission shifts a whole day's work."""
    fitted = selection.closed_by == NONE
    position = option_positions(book)[: len(fitted)]
    until = np.where(fitted, position, selection.closed_by + 1).astype(np.int32)
    by_until = np.argsort(until, kind="stable").astype(np.int32)

    budget = _ROWS_PER_WINDOW * (len(book.options) + len(book.later_windows)) + _ROWS_AT_LEAST
    timeline = empty_timeline(book, unswept_pieces=budget)
    turns = np.zeros(book.bidders, TURN)
    turns["option"] = selection.chosen
    changes = np.empty(budget + len(book.buckets), CHANGE)
    reads = np.empty((2, budget + len(book.buckets)), np.int32)
    read_count = _record(book, timeline, fitted, by_until, until, budget, turns, changes, reads)
    if read_count == NONE:
        return None

    buckets, options = reads[:, :read_count][:, ::-1]
    options = options[np.argsort(buckets, kind="stable")]
    watchers = np.empty(read_count, WATCHER)
    watchers["option"], watchers["position"] = options, position[options]
    watchers["until"] = until[options]
    watcher_counts = np.bincount(buckets, minlength=len(book.buckets))
    return Trace(
        turns=turns,
        changes=changes[: turns["end_change"].max(initial=0)].copy(),
        pieces=timeline.pieces[: timeline.marks[0]["top"]].copy(),
        fitted=fitted,
        watchers=watchers,
        first_watcher=np.cumsum([0, *watcher_counts], dtype=np.int32),
    )


@kernel
def _record(
    book: Book,
    timeline: Timeline,
    fitted: Flags,
    by_until: Indexes,
    until: Indexes,
    budget: int,
    turns: Records,
    changes: Records,
    reads: Indexes,
) -> int:
    """Fill turns, changes and the (bucket, option) reads. Returns their count, or NONE."""
    marks = timeline.marks[0]
    asked = read_count = change_count = 0
    for position in range(book.bidders):
        while asked < len(by_until) and until[by_until[asked]] == position:
            fits(book, timeline, by_until[asked])
            for index in range(marks["trial_buckets"]):
                reads[0, read_count] = timeline.trial[index]["bucket"]
                reads[1, read_count] = by_until[asked]
                read_count += 1
            asked += 1
            if read_count > budget:
                return NONE
        turn = turns[position]
        turn["first_change"] = change_count
        turn["lead"] = NO_CONTEST
        if turn["option"] != NONE:
            turn["station"] = book.options[turn["option"]]["station"]
            turn["work"] = book.options[turn["option"]]["work"]
            turn["lead"] = _lead(book, timeline, fitted, position, turn["option"])
            admit(book, timeline, turn["option"])
            if marks["trial_top"] > budget:
                return NONE
            for index in range(marks["trial_buckets"]):
                changes[change_count] = timeline.trial[index]
                change_count += 1
        turn["end_change"] = change_count
    return read_count


@step
def _lead(book: Book, timeline: Timeline, fitted: Flags, position: int, chosen: int) -> int:
    lead = NO_CONTEST
    if book.best_fit:
        least = slack_after(book, timeline, chosen)
        for option in range(book.first_option[position], book.first_option[position + 1]):
            if option != chosen and fitted[option]:
                lead = min(lead, slack_after(book, timeline, option) - least)
    return lead
