"""Who reads what: the passes near any stretch of time, and the turns that have each pass."""

from typing import NamedTuple

import numpy as np

from clearing.engine.antennas.book import Book
from clearing.engine.antennas.ranges import members
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import step

# A pass on the line, where it stands twice: among those of its station, and of its satellite.
_ON_LINE = np.dtype(
    [
        (field, np.int32)
        for field in ("pass", "first", "end", "latest_end", "first_reader", "end_reader")
    ]
)


class Readers(NamedTuple):
    """No replay changes this."""

    line: Records  # _ON_LINE; the horizon of each station, and then of each satellite, end to end
    reader: Indexes  # the bidders that have each pass, rising; an entry of the line bounds its own


def find_readers(book: Book) -> Readers:
    line, passes = _line_of(book), len(book.passes)
    # Neighbours at a station fall into doubt together, so their readers are kept side by side.
    place = np.argsort(line["pass"][:passes])
    bidders = book.tasks[: book.bidders]
    position, index = members(bidders["first_pass"], bidders["end_pass"])
    pairs = np.sort(place[book.task_passes[index]] << 32 | position)
    bounds = np.searchsorted(pairs, np.arange(passes + 1) << 32)
    line["first_reader"] = bounds[place[line["pass"]]]
    line["end_reader"] = bounds[place[line["pass"]] + 1]
    return Readers(line, pairs.astype(np.int32))


def _line_of(book: Book) -> Records:
    passes = book.passes
    origins = np.stack([passes["station"], len(book.tolls) + passes["satellite"]]) * book.slots
    firsts, ends = (origins + passes["first"]).ravel(), (origins + passes["end"]).ravel()
    order = np.argsort(firsts, kind="stable")
    line = np.empty(len(order), _ON_LINE)
    line["first"], line["end"], line["pass"] = firsts[order], ends[order], order % len(passes)
    line["latest_end"] = np.maximum.accumulate(line["end"])
    return line


@step
def first_to_reach(line: Records, place: int) -> int:
    """The index of the first pass on the line that ends after this place."""
    low, high = 0, len(line)
    while low < high:
        middle = (low + high) // 2
        if line[middle]["latest_end"] <= place:
            low = middle + 1
        else:
            high = middle
    return low
