"""Fatal delays: what a failed trial teaches, so that the next need not walk as far.

A delay is fatal to a task if, once it loses that many ticks, it or some task behind it cannot
finish. On a busy station with long lifetimes, the task that misses may be days and dozens of
displacements away, and most trials end at the same few. Stations only fill up, so a delay that is
fatal stays so, and a later trial can stop at the first task that it delays as much.
"""

from typing import Any

from clearing.engine.arrays import NONE
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.debts import move_on
from clearing.engine.pooled.history import IDLE
from clearing.engine.pooled.ranks import is_shared
from clearing.engine.pooled.timeline import Timeline, current_row


@kernel
def learn_delays(book: Book, timeline: Timeline, longest: int) -> None:
    """Look for fatal delays of up to about `longest` ticks among the tasks last displaced.

    Changes the timeline's fatal delays, and uses up its list of displaced tasks.
    """
    marks = timeline.marks[0]
    # Backwards, because a task's fatal delay follows from those of the tasks that it displaces.
    for index in range(marks["displaced"] - 1, -1, -1):
        debt = timeline.displaced[index]
        rank = debt["rank"]
        if is_shared(rank):
            continue  # what a delay does to several tasks depends on which of them it strikes
        delay, known = _fatal_delay(book, timeline, debt, longest), timeline.fatal_delay[rank]
        if delay and not known:
            timeline.learned[marks["learned"]] = rank
            marks["learned"] += 1
        if delay and not 0 < known < delay:
            timeline.fatal_delay[rank] = delay


@step
def _fatal_delay(book: Book, timeline: Timeline, debt: Any, longest: int) -> int:
    """Count the time that the task could take from later ranks before one of them suffers a fatal
    delay, or its own windows end. Returns 0 if that is too long. Changes the debt's window."""
    room, bucket = 0, debt["bucket"]
    while room < longest:
        now, end = book.buckets[bucket]["start"], book.buckets[bucket]["end"]
        index = current_row(timeline, bucket)
        while now < min(end, debt["closes"]):
            piece = timeline.history.pieces[index]
            taken = min(piece["end"], debt["closes"]) - max(now, debt["opens"])
            if taken > 0 and piece["rank"] > debt["rank"]:
                if piece["rank"] != IDLE and 0 < timeline.fatal_delay[piece["rank"]] <= taken:
                    return int(room + timeline.fatal_delay[piece["rank"]])
                room += taken
            now, index = piece["end"], index + 1
        if debt["closes"] > end:
            bucket += 1
        elif debt["window"] == NONE:
            return room + 1
        else:
            move_on(debt, book.windows)
            bucket = debt["bucket"]
    return 0
