"""Looking ahead: asking the processor for what the next doubts will read. No result depends on it.

A test reads an option, then its bucket's versions, then a row, and in a large market each is a
wait for main memory. Asked for together, the waits of many tests overlap.
"""

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fitting.history import row_before
from clearing.engine.pooled.fitting.timeline import Timeline
from clearing.engine.pooled.prefetch import prefetch, prefetch_from, prefetch_item
from clearing.engine.pooled.pricing.agenda import Agenda, first_doubt
from clearing.engine.pooled.pricing.trace import Trace

DOUBTS_AHEAD = 24
# Further ahead than this many options, new doubts would come between, and be missed.
_OPTIONS_AHEAD = 4096
_BUCKETS_READ = 2  # by a usual test


@step
def look_ahead(
    book: Book, trace: Trace, timeline: Timeline, agenda: Agenda, start: int, doubts: Indexes
) -> int:
    """Returns the first option that it has not looked at. Changes `doubts`, its scratch space."""
    end, count = min(start + _OPTIONS_AHEAD, len(book.options)), 0
    while count < len(doubts) and start < end:
        prefetch_item(book.options, start)
        doubts[count] = start
        start, count = first_doubt(agenda, start + 1, end), count + 1
    history = timeline.history
    for index in range(count):
        option = book.options[doubts[index]]
        prefetch(trace.turns, option["position"], 0)
        prefetch(book.first_option, option["position"], 0)
        prefetch_from(book.windows, option["window"])
        prefetch(book.buckets, option["bucket"], 0)
        prefetch(timeline.head, option["bucket"], 0)
        prefetch(history.first_version, option["bucket"], 0)
    for index in range(count):
        option = book.options[doubts[index]]
        prefetch_from(history.versions, history.first_version[option["bucket"]])
        turn = trace.turns[option["position"]]
        if turn["option"] == doubts[index]:
            prefetch(trace.changed, turn["first_change"], 0)
            prefetch_from(trace.lines, book.first_option[option["position"]])
    for index in range(count):
        option = book.options[doubts[index]]
        end = min(option["bucket"] + _BUCKETS_READ, len(book.buckets))
        for bucket in range(option["bucket"], end):
            row = timeline.head[bucket]
            row = row if row != NONE else row_before(history, bucket, option["position"])
            prefetch_from(history.pieces, row)
    return start
