"""Looking ahead: asking the processor for what the next doubts will read. No result depends on it.

A test reads an option, then its bucket's versions, then a row, and in a large market each is a
wait for main memory. Asked for together, the waits of many tests overlap.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fitting.history import row_before
from clearing.engine.pooled.fitting.timeline import Timeline
from clearing.engine.pooled.pricing.agenda import Agenda, first_doubt
from clearing.engine.pooled.pricing.trace import Trace

DOUBTS_AHEAD = 24
# Further ahead than this many options, new doubts would come between, and be missed.
_OPTIONS_AHEAD = 4096
_BUCKETS_READ = 3  # by a usual test


@step
def look_ahead(
    book: Book, trace: Trace, timeline: Timeline, agenda: Agenda, start: int, doubts: Indexes
) -> int:
    """Returns the first option that it has not looked at. Changes `doubts`, its scratch space."""
    end, count = min(start + _OPTIONS_AHEAD, len(book.options)), 0
    while count < len(doubts) and start < end:
        _prefetch(book.options, start, 0)
        _prefetch(book.options, start + 1, -1)
        doubts[count] = start
        start, count = first_doubt(agenda, start + 1, end), count + 1
    history = timeline.history
    for index in range(count):
        option = book.options[doubts[index]]
        _prefetch(trace.turns, option["position"], 0)
        _prefetch(book.first_option, option["position"], 0)
        _prefetch(book.windows, option["window"], 0)
        _prefetch(book.buckets, option["bucket"], 0)
        _prefetch(timeline.head, option["bucket"], 0)
        _prefetch(history.first_version, option["bucket"], 0)
    for index in range(count):
        option = book.options[doubts[index]]
        _prefetch_two_lines(history.versions, history.first_version[option["bucket"]])
        turn = trace.turns[option["position"]]
        if turn["option"] == doubts[index]:
            _prefetch(trace.changed, turn["first_change"], 0)
            _prefetch_two_lines(trace.lines, book.first_option[option["position"]])
    for index in range(count):
        option = book.options[doubts[index]]
        end = min(option["bucket"] + _BUCKETS_READ, len(book.buckets))
        for bucket in range(option["bucket"], end):
            row = timeline.head[bucket]
            row = row if row != NONE else row_before(history, bucket, option["position"])
            _prefetch_two_lines(history.pieces, row)
    return start


@step
def _prefetch_two_lines(array: Records, index: int) -> None:
    _prefetch(array, index, 0)
    _prefetch(array, index, 64)


def _prefetch(array: Records, index: int, extra_bytes: int) -> None:
    """Start to load the memory at an item, which need not exist. Plain Python does nothing."""


@type_callable(_prefetch)  # type: ignore[misc]
def _type_prefetch(_: Any) -> Any:
    return lambda array, index, extra_bytes: types.void


@lower_builtin(_prefetch, types.Array, types.Integer, types.Integer)  # type: ignore[misc]
def _compile_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    item = builder.bitcast(builder.gep(array.data, [arguments[1]]), cgutils.voidptr_t)
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, every_cache, as_data = number(0), number(3), number(1)
    builder.call(prefetch, [builder.gep(item, [arguments[2]]), to_read, every_cache, as_data])
    return context.get_dummy_value()
