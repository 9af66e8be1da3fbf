"""Questions about sorted runs of slots that neither overlap nor touch."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter

Span = tuple[int, int]  # the first slot and the last

_FIRST, _LAST = itemgetter(0), itemgetter(1)


def overlapping(spans: Sequence[Span], first: int, last: int) -> Sequence[Span]:
    """The spans that have a slot from `first` to `last`, uncut."""
    return spans[bisect_left(spans, first, key=_LAST) : bisect_right(spans, last, key=_FIRST)]


def gaps(spans: Sequence[Span], first: int, last: int) -> Iterator[Span]:
    """The slots from `first` to `last` that lie in none of the spans."""
    for taken_first, taken_last in overlapping(spans, first, last):
        if first < taken_first:
            yield first, taken_first - 1
        first = taken_last + 1
    if first <= last:
        yield first, last
