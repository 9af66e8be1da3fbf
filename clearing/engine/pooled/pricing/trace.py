"""The trace: what the selection did, and what each of its verdicts depended on.

Replays read it so that they need to redo only what differs (see replay.py).
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, Ticks, most_pieces
from clearing.engine.pooled.fitting.history import VERSION, History, idle_history
from clearing.engine.pooled.fitting.timeline import Timeline, commit, following
from clearing.engine.pooled.fitting.trial import trial_succeeds
from clearing.engine.pooled.placement import CANDIDATE, line_up_options
from clearing.engine.pooled.pricing.drift import CloseCalls, find_close_calls
from clearing.engine.pooled.pricing.verdicts import find_verdicts
from clearing.engine.pooled.pricing.watchers import Watchers, hang_watchers

# Past this many pieces (200 MB), a station is cut off at its first admission that is not small.
ROOMY_PIECES = 2**23
SMALL_ADMISSION_PIECES = 64

TURN = np.dtype(
    [
        ("option", np.int32),  # NONE for a loser
        ("refused", np.int32),  # how many options were tried and did not fit
        ("first_change", np.int32),  # its range of Trace.changed
        ("end_change", np.int32),
    ]
)


class Trace(NamedTuple):
    turns: Records  # TURN; [position]
    changed: Indexes  # the buckets that each turn changed
    lines: Records  # CANDIDATE; each task's options as it lined them up, if best-fit; else empty
    cut_off: Indexes  # [station] -> the first turn that the history lacks; `bidders` if none
    first_cut_off: int
    history: History
    watchers: Watchers
    calls: CloseCalls


def record_trace(book: Book, chosen: Indexes) -> Trace:
    """Repeat the selection that made these choices, and keep what a replay needs."""
    turns = np.zeros(book.bidders, TURN)
    turns["option"] = chosen
    lines = np.empty(book.first_option[book.bidders], CANDIDATE)
    _line_up_each(book, book.capacity.copy(), turns, lines)
    cut_off = np.full(len(book.capacity), book.bidders, np.int32)
    history, changed = _record_history(book, turns, cut_off)

    first_option = book.first_option[: book.bidders + 1]
    first_behind = first_option[:-1] + turns["refused"] + (chosen != NONE)
    is_tried = np.arange(len(lines), dtype=np.int32) < first_behind.repeat(np.diff(first_option))
    verdicts = find_verdicts(book, history, chosen, cut_off, lines["option"][is_tried])
    watchers = hang_watchers(verdicts, len(book.buckets))
    behind = np.flatnonzero(~is_tried & book.best_fit)
    positions = book.options["position"][behind]
    calls = find_close_calls(positions, lines[first_behind[positions] - 1], lines[behind])
    lines = lines if book.best_fit else np.empty(0, CANDIDATE)
    first_cut_off = int(cut_off.min(initial=book.bidders))
    return Trace(turns, changed, lines, cut_off, first_cut_off, history, watchers, calls)


@kernel
def _line_up_each(book: Book, slack: Ticks, turns: Records, lines: Records) -> None:
    """Changes the slack, and fills in the lines and each turn's `refused`."""
    for position in range(book.bidders):
        turn, line = turns[position], lines[book.first_option[position] :]
        for place in range(line_up_options(book, slack, position, line)):
            if line[place]["option"] == turn["option"]:
                slack[line[place]["station"]] -= book.options[turn["option"]]["work"]
                break
            turn["refused"] += 1


def _record_history(book: Book, turns: Records, cut_off: Indexes) -> tuple[History, Indexes]:
    """The history, and the bucket of each version in the order of the turns.

    Changes `cut_off`, and fills in each turn's range of those buckets.
    """
    idle, buckets = idle_history(book), len(book.buckets)
    winners = int(np.count_nonzero(turns["option"] != NONE))
    room = min(ROOMY_PIECES + SMALL_ADMISSION_PIECES * winners, most_pieces(book) * winners)
    timeline = following(book, idle, sweep_gap=room + 1)
    changed, versions = np.empty(buckets + room, np.int32), np.empty(buckets + room, VERSION)
    changed[:buckets], versions[:buckets] = np.arange(buckets), idle.versions
    limits = ROOMY_PIECES, SMALL_ADMISSION_PIECES
    count = _admit_each(book, timeline, limits, turns, cut_off, changed, versions)
    changed = changed[:count].copy()
    history = History(
        first_version=np.cumsum(np.bincount(changed + 1, minlength=1), dtype=np.int32),
        versions=versions.take(np.argsort(changed, kind="stable")),
        pieces=timeline.history.pieces[: timeline.marks[0]["top"]],
    )
    return history, changed


@kernel
def _admit_each(
    book: Book,
    timeline: Timeline,
    limits: tuple[int, int],
    turns: Records,
    cut_off: Indexes,
    changed: Indexes,
    versions: Records,
) -> int:
    """Changes the timeline and the last four arguments. Returns the number of versions."""
    marks, count = timeline.marks[0], len(book.buckets)
    roomy_pieces, small_pieces = limits
    for position in range(book.bidders):
        turn = turns[position]
        if turn["option"] == NONE:
            continue
        option = book.options[turn["option"]]
        if position >= cut_off[option["station"]]:
            continue
        if not trial_succeeds(timeline, option):
            raise ValueError("the selection does not belong to this book")
        if marks["trial_top"] > max(roomy_pieces, marks["top"] + small_pieces):
            cut_off[option["station"]] = position
            continue
        commit(timeline)
        turn["first_change"] = count
        count = turn["end_change"] = _log_versions(timeline, position, changed, versions, count)
    return count


@step
def _log_versions(
    timeline: Timeline, position: int, changed: Indexes, versions: Records, count: int
) -> int:
    """Changes the two lists: add the rows of the last trial. Returns their new length."""
    for index in range(timeline.marks[0]["reads"]):
        read = timeline.reads[index]
        if read["new_row"] != NONE:
            changed[count], version = read["bucket"], versions[count]
            version["turn"], version["row"] = position, read["new_row"]
            count += 1
    return count
