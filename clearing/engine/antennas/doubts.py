"""Which turns of the selection a replay must look at again, and why.

A turn reads only its own passes: the antennas near them, and its satellite's slots in them. So a
change casts doubt on some passes, and a turn with no pass in doubt repeats itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.engine.antennas.book import Book
from clearing.engine.antennas.openings import sellable_gap
from clearing.engine.antennas.ranges import members
from clearing.engine.antennas.schedule import IDLE
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import step

# Degrees of doubt: none, about the antennas near a pass, and about the satellite's own slots.
SURE, ANTENNAS, SATELLITE = 0, 1, 2

# A pass among those of its station or its satellite. These are laid end to end on a line of time.
_ON_LINE = np.dtype(
    [("first", np.int32), ("end", np.int32), ("latest_end", np.int32), ("pass", np.int32)]
)


class Readers(NamedTuple):
    """Who reads what. No replay changes this."""

    by_station: Records  # _ON_LINE
    by_satellite: Records
    first_reader: Indexes  # [pass] and [pass + 1] bound its part of `reader`
    reader: Indexes  # the bidders that have each pass, rising


class Doubts(NamedTuple):
    of_pass: NDArray[np.uint8]
    of_turn: NDArray[np.uint8]  # the greatest among its passes


def find_readers(book: Book) -> Readers:
    bidders = book.tasks[: book.bidders]
    position, index = members(bidders["first_pass"], bidders["end_pass"])
    pairs = np.sort(book.task_passes[index].astype(np.int64) << 32 | position)
    return Readers(
        by_station=_on_line(book, "station"),
        by_satellite=_on_line(book, "satellite"),
        first_reader=np.searchsorted(pairs, np.arange(len(book.passes) + 1) << 32).astype(np.int32),
        reader=pairs.astype(np.int32),
    )


def _on_line(book: Book, owner: str) -> Records:
    origin = book.passes[owner] * book.slots
    order = np.argsort(origin + book.passes["first"], kind="stable")
    line = np.empty(len(order), _ON_LINE)
    line["first"] = (origin + book.passes["first"])[order]
    line["end"] = (origin + book.passes["end"])[order]
    line["latest_end"], line["pass"] = np.maximum.accumulate(line["end"]), order
    return line


def no_doubts(book: Book) -> Doubts:
    return Doubts(np.zeros(len(book.passes), np.uint8), np.zeros(book.bidders, np.uint8))


@step
def forget(doubts: Doubts) -> None:
    for degrees in (doubts.of_pass, doubts.of_turn):
        for index in range(len(degrees)):
            degrees[index] = SURE


@step
def doubt_layers(
    book: Book, readers: Readers, doubts: Doubts, layers: Records, degree: int
) -> None:
    """These layers of one turn have come or gone. Only those that claim a slot concern ANTENNAS."""
    start = 0
    for index, layer in enumerate(layers):
        if degree == ANTENNAS and layer["below"] != IDLE:
            start = index + 1
            continue
        if index + 1 < len(layers):
            following = layers[index + 1]
            is_next = following["slot"] == layer["slot"] + 1 and following["pass"] == layer["pass"]
            if is_next and (degree == SATELLITE or following["below"] == IDLE):
                continue
        window = book.passes[layer["pass"]]
        line, owner, reach = readers.by_satellite, window["satellite"], 0
        if degree == ANTENNAS:
            line, owner, reach = readers.by_station, window["station"], sellable_gap(window)
        first = owner * book.slots + max(layers[start]["slot"] - reach, 0)
        end = owner * book.slots + min(layer["slot"] + 1 + reach, book.slots)
        _doubt_passes(readers, doubts, line, first, end, layer["turn"], degree)
        start = index + 1


@step
def _doubt_passes(
    readers: Readers, doubts: Doubts, line: Records, first: int, end: int, turn: int, degree: int
) -> None:
    """Doubt the passes that overlap a stretch of the line, and their readers after this turn."""
    low, high = 0, len(line)
    while low < high:
        middle = (low + high) // 2
        if line[middle]["latest_end"] <= first:
            low = middle + 1
        else:
            high = middle
    for entry in line[low:]:
        if entry["first"] >= end:
            break
        window = entry["pass"]
        if entry["end"] > first and doubts.of_pass[window] < degree:
            doubts.of_pass[window] = degree
            for index in range(readers.first_reader[window], readers.first_reader[window + 1]):
                if readers.reader[index] > turn:
                    reader = readers.reader[index]
                    doubts.of_turn[reader] = max(doubts.of_turn[reader], degree)
