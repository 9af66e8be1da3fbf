"""Which turns of the selection a replay must look at again, and why.

A turn reads only its own passes, near its lifetime: the antennas there, and its satellite's slots.
So a change casts doubt on parts of some passes, and a turn that reads none of them repeats itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.engine.antennas.book import Book, Row, members
from clearing.engine.antennas.openings import sellable_gap
from clearing.engine.antennas.schedule import IDLE
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import step

# A pass on the line, where it stands twice: among those of its station, and of its satellite.
_ON_LINE = np.dtype(
    [
        (field, np.int32)
        for field in ("pass", "first", "end", "latest_end", "first_reader", "end_reader")
    ]
)

# Kinds of doubt, as bits: none, about the antennas near a pass, and about the satellite's slots.
SURE, ANTENNAS, SATELLITE = 0, 1, 2

# A doubt is widened by so many slots, so that a short pass has its readers marked only once.
_WIDENING_SLOTS = 32

_STRETCH = np.dtype([("first", np.int32), ("end", np.int32)])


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


class Doubts(NamedTuple):
    of_pass: NDArray[np.uint8]
    of_turn: NDArray[np.uint8]
    marked: Records  # _STRETCH; [pass on the line] -> the slots in doubt, if `of_pass` has any


def no_doubts(book: Book) -> Doubts:
    passes = len(book.passes)
    return Doubts(
        np.zeros(passes, np.uint8), np.zeros(book.bidders, np.uint8), np.empty(2 * passes, _STRETCH)
    )


@step
def forget(doubts: Doubts) -> None:
    for kinds in (doubts.of_pass, doubts.of_turn):
        for index in range(len(kinds)):
            kinds[index] = SURE


@step
def doubt_layers(book: Book, readers: Readers, doubts: Doubts, layers: Records, kind: int) -> None:
    """These layers of one turn have come or gone. Only those that claim a slot concern ANTENNAS."""
    start = 0
    for index, layer in enumerate(layers):
        if kind == ANTENNAS and layer["below"] != IDLE:
            start = index + 1
            continue
        if index + 1 < len(layers):
            following = layers[index + 1]
            is_next = following["slot"] == layer["slot"] + 1 and following["pass"] == layer["pass"]
            if is_next and (kind == SATELLITE or following["below"] == IDLE):
                continue
        _doubt_run(book, readers, doubts, layers[start]["slot"], layer, kind)
        start = index + 1


@step
def _doubt_run(
    book: Book, readers: Readers, doubts: Doubts, first: int, last: Row, kind: int
) -> None:
    """Doubt the passes from which a turn can see a run of layers: from a slot to the `last`."""
    source = book.passes[last["pass"]]
    origin, reach = (len(book.tolls) + source["satellite"]) * book.slots, 0
    if kind == ANTENNAS:
        origin, reach = source["station"] * book.slots, sellable_gap(source)
    first, end = max(first - reach, 0), min(last["slot"] + 1 + reach, book.slots)
    for index in range(first_to_reach(readers.line, origin + first), len(readers.line)):
        entry, marked = readers.line[index], doubts.marked[index]
        if entry["first"] >= origin + end:
            break
        rise, setting = entry["first"] - origin, entry["end"] - origin
        if setting <= first:
            continue
        if not doubts.of_pass[entry["pass"]] & kind:
            doubts.of_pass[entry["pass"]] |= kind
            marked["first"], marked["end"] = setting, rise  # no slot yet
        if max(first, rise) < marked["first"] or min(end, setting) > marked["end"]:
            marked["first"] = max(min(marked["first"], first - _WIDENING_SLOTS), rise)
            marked["end"] = min(max(marked["end"], end + _WIDENING_SLOTS), setting)
            _doubt_readers(book, readers, doubts, index, last["turn"], kind)


@step
def _doubt_readers(
    book: Book, readers: Readers, doubts: Doubts, index: int, turn: int, kind: int
) -> None:
    """Doubt the turns after this one whose runs can reach the marked slots of a pass."""
    entry, marked = readers.line[index], doubts.marked[index]
    is_whole = marked["end"] - marked["first"] == entry["end"] - entry["first"]
    for reader in readers.reader[entry["first_reader"] : entry["end_reader"]][::-1]:
        if reader <= turn:
            break
        if is_whole or _reaches(book.tasks[reader], book.passes[entry["pass"]], marked):
            doubts.of_turn[reader] |= kind


@step
def _reaches(task: Row, window: Row, stretch: Row) -> bool:
    margin = window["min_contact"] - 1
    first, end = task["arrival"] - margin, task["end"] + margin
    return bool(first < stretch["end"] and stretch["first"] < end)
