"""The trace: what the selection did, and what each of its verdicts depended on.

Replays read it so that they need to redo only what differs (see replay.py).
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, most_pieces
from clearing.engine.pooled.drift import CALL, CloseCalls, in_tiers
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.history import VERSION, History, idle_history
from clearing.engine.pooled.placement import line_up_options
from clearing.engine.pooled.timeline import CANDIDATE, Timeline, commit, following
from clearing.engine.pooled.watchers import VERDICT, Watchers, hang_watchers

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
_COUNTS = np.dtype([("verdicts", np.int64), ("changes", np.int64), ("calls", np.int64)])


class Trace(NamedTuple):
    turns: Records  # TURN; [position]
    changed: Indexes  # the buckets that each turn changed
    lines: Records  # CANDIDATE; each task's options as best-fit lined them up; else empty
    cut_off: Indexes  # [station] -> the first turn that the history lacks; `bidders` if none
    first_cut_off: int
    history: History
    watchers: Watchers
    close_calls: CloseCalls


class _Log(NamedTuple):
    """What is recorded in the order of the turns, to be sorted afterwards."""

    verdicts: Records  # VERDICT
    changed: Indexes  # the bucket of each version
    versions: Records  # VERSION
    calls: Records  # CALL
    changed_in: Indexes  # [bucket] -> the last turn that changed it, or NONE
    counts: Records  # one _COUNTS record


def record_trace(book: Book, chosen: Indexes) -> Trace:
    """Repeat the selection that made these choices, and keep what a replay needs."""
    idle, buckets = idle_history(book), len(book.buckets)
    options, winners = book.first_option[book.bidders], np.count_nonzero(chosen != NONE)
    room = min(ROOMY_PIECES + SMALL_ADMISSION_PIECES * winners, most_pieces(book) * winners)
    timeline = following(book, idle, sweep_gap=room + 1)
    # A verdict that rested on a fatal delay would not list all the buckets that it depends on.
    timeline.marks["learn_from"] = np.iinfo(np.int64).max
    turns = np.zeros(book.bidders, TURN)
    turns["option"] = chosen
    lines = np.empty(options if book.best_fit else 0, CANDIDATE)
    cut_off = np.full(len(book.capacity), book.bidders, np.int32)
    log = _Log(
        verdicts=np.empty(options, VERDICT),
        changed=np.empty(buckets + room, np.int32),
        versions=np.empty(buckets + room, VERSION),
        calls=np.empty(len(lines), CALL),
        changed_in=np.full(buckets, NONE, np.int32),
        counts=np.array([(0, buckets, 0)], _COUNTS),
    )
    log.changed[:buckets], log.versions[:buckets] = np.arange(buckets), idle.versions
    _record(book, timeline, ROOMY_PIECES, SMALL_ADMISSION_PIECES, turns, lines, cut_off, log)

    verdicts, changes, calls = log.counts[0].tolist()
    changed = log.changed[:changes].copy()
    history = History(
        first_version=np.cumsum(np.bincount(changed + 1, minlength=1), dtype=np.int32),
        versions=log.versions.take(np.argsort(changed, kind="stable")),
        pieces=timeline.history.pieces[: timeline.marks[0]["top"]],
    )
    watchers = hang_watchers(log.verdicts[:verdicts], buckets)
    first_cut_off, close_calls = int(cut_off.min(initial=book.bidders)), in_tiers(log.calls[:calls])
    return Trace(turns, changed, lines, cut_off, first_cut_off, history, watchers, close_calls)


@kernel
def _record(
    book: Book,
    timeline: Timeline,
    roomy_pieces: int,
    small_pieces: int,
    turns: Records,
    lines: Records,
    cut_off: Indexes,
    log: _Log,
) -> None:
    """Changes the timeline and the last four arguments."""
    marks, counts = timeline.marks[0], log.counts[0]
    for position in range(book.bidders):
        turn = turns[position]
        turn["first_change"] = counts["changes"]
        count = line_up_options(book, timeline, position)
        for place in range(count):
            option = timeline.candidates[place]["option"]
            station, won = timeline.candidates[place]["station"], option == turn["option"]
            if position < cut_off[station]:
                if fits(book, timeline, option) != won:
                    raise ValueError("the selection does not belong to this book")
                written = marks["trial_top"] - marks["top"]
                if won and written > small_pieces and marks["trial_top"] > roomy_pieces:
                    cut_off[station] = position
            _log_verdict(book, timeline, log, position, option, won, position < cut_off[station])
            if won:
                timeline.slack[station] -= book.options[option]["work"]
                if position < cut_off[station]:
                    commit(book, timeline)
                    _log_changes(timeline, log, position)
                break
            turn["refused"] += 1
        turn["end_change"] = counts["changes"]
        if book.best_fit:
            for place in range(count):
                lines[book.first_option[position] + place] = timeline.candidates[place]
            _log_calls(timeline.candidates, log, position, turn["refused"], count)


@step
def _log_verdict(
    book: Book, timeline: Timeline, log: _Log, position: int, option: int, won: bool, traced: bool
) -> None:
    verdict = log.verdicts[log.counts[0]["verdicts"]]
    log.counts[0]["verdicts"] += 1
    verdict["option"], verdict["until"] = option, position
    if not traced:
        station = book.options[option]["station"]
        verdict["first_bucket"] = book.first_bucket[station]
        verdict["last_bucket"] = book.first_bucket[station + 1] - 1
        return
    last_change = NONE
    for index in range(timeline.marks[0]["trial"]):
        verdict["last_bucket"] = timeline.trial[index]["bucket"]
        last_change = max(last_change, log.changed_in[verdict["last_bucket"]])
    verdict["first_bucket"] = timeline.trial[0]["bucket"]
    if not won:
        verdict["until"] = last_change + 1


@step
def _log_changes(timeline: Timeline, log: _Log, position: int) -> None:
    counts = log.counts[0]
    for index in range(timeline.marks[0]["trial"]):
        change = timeline.trial[index]
        if change["row"] != NONE:
            version = log.versions[counts["changes"]]
            version["turn"], version["row"] = position, change["row"]
            log.changed[counts["changes"]] = change["bucket"]
            log.changed_in[change["bucket"]] = position
            counts["changes"] += 1


@step
def _log_calls(line: Records, log: _Log, position: int, chosen_place: int, count: int) -> None:
    for place in range(chosen_place + 1, count):
        chosen, behind = line[chosen_place], line[place]
        call = log.calls[log.counts[0]["calls"]]
        log.counts[0]["calls"] += 1
        call["position"] = position
        call["chosen"], call["behind"] = chosen["station"], behind["station"]
        # Drawing level is enough only for an option that comes first in the book.
        call["lead"] = behind["slack"] - chosen["slack"] + (behind["option"] > chosen["option"])
