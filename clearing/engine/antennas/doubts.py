"""Which turns of the selection a replay must look at again, and why.

A turn reads only its own passes, near its lifetime: the antennas there, and its satellite's slots.
So a change casts doubt on parts of some passes, and a turn that reads none of them repeats itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Book, Row, members
from clearing.engine.antennas.openings import EVERY_ANTENNA, OWN_CONTACTS, bit_of, sellable_gap
from clearing.engine.antennas.schedule import GROUND_LAYERS, IDLE, Schedule
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import routine, step

# Kinds of doubt, as bits: none, about the antennas near a pass, and about the satellite's slots.
SURE, ANTENNAS, SATELLITE = 0, 1, 2

# A pass up to this long is doubted as a whole. In a longer one, a doubt is widened by as much.
_WIDENING_SLOTS = 32

# A pass on the line, where it stands twice: among those of its station, and of its satellite.
# `margin` is the free slots that an opening needs from its start on, or 0 beside an own contact.
_ON_LINE = np.dtype(
    [
        (field, np.int32)
        for field in ("pass", "first", "end", "margin", "first_reader", "end_reader")
    ]
)
_DOUBT = np.dtype(
    [
        ("until", np.int32),  # turns from this one on are not concerned; 0 without a doubt
        ("antennas", np.int16),  # as bits, with OWN_CONTACTS if it may have any
        ("kinds", np.int16),
    ]
)
_STRETCH = np.dtype([("first", np.int32), ("end", np.int32)])


class Readers(NamedTuple):
    """Who reads what. No replay changes this."""

    line: Records  # _ON_LINE; the horizon of each station, and then of each satellite, end to end
    reader: Indexes  # the bidders that have each pass, rising; an entry of the line bounds its own
    first_to_reach: Indexes  # [place >> shift] -> no earlier entry of the line ends after it
    shift: int


class Doubts(NamedTuple):
    of_pass: Records  # _DOUBT
    stretches: Records  # _STRETCH; [pass] -> its slots in doubt, if it is long
    of_turn: NDArray[np.uint8]  # its kinds
    of_eight_turns: Integers  # the same memory
    passes: Indexes  # how many passes are in doubt, and then those
    last_to_see: Indexes  # [slot] -> the last turn that finds it free, and all up to a change


def find_readers(book: Book, layers: Records) -> Readers:
    """`layers` are the selection's."""
    line, passes = _line_of(book, layers), len(book.passes)
    # Neighbours at a station fall into doubt together, so their readers are kept side by side.
    place = np.empty(passes, np.int64)
    place[line["pass"][:passes]] = np.arange(passes)
    bidders = book.tasks[: book.bidders]
    position, index = members(bidders["first_pass"], bidders["end_pass"])
    pairs = np.sort(place[book.task_passes[index]] << 32 | position)
    bounds = np.append(0, np.bincount(pairs >> 32, minlength=passes).cumsum())
    line["first_reader"] = bounds[place[line["pass"]]]
    line["end_reader"] = bounds[place[line["pass"]] + 1]
    places = (len(book.tolls) + book.satellites) * book.slots
    shift = (places // (2 * len(line) + 1)).bit_length()
    marks = np.arange(0, places, 1 << shift, dtype=np.int32)
    first_to_reach = np.maximum.accumulate(line["end"]).searchsorted(marks, side="right")
    return Readers(line, pairs.astype(np.int32), first_to_reach.astype(np.int32), shift)


def _line_of(book: Book, layers: Records) -> Records:
    passes = book.passes
    origins = np.stack([passes["station"], len(book.tolls) + passes["satellite"]]) * book.slots
    firsts, ends = (origins + passes["first"]).ravel(), (origins + passes["end"]).ravel()
    order = np.argsort(firsts, kind="stable")
    line = np.empty(len(order), _ON_LINE)
    line["first"], line["end"], line["pass"] = firsts[order], ends[order], order % len(passes)
    # A contact that only a replay makes puts its whole pass in doubt, but not a pass just beside.
    margins = passes["setup"] + passes["min_contact"]
    margins[layers["pass"][GROUND_LAYERS:]] = margins[_close_together(passes)] = 0
    line["margin"] = margins[line["pass"]]
    return line


def _close_together(passes: Records) -> Indexes:
    """The passes that are less than a setup away from another of the same link."""
    order = np.lexsort((passes["station"], passes["satellite"]))
    satellite, station, first, end, setup = (
        passes[field][order] for field in ("satellite", "station", "first", "end", "setup")
    )
    is_same_link = (np.diff(satellite) == 0) & (np.diff(station) == 0)
    is_close = is_same_link & (first[1:] - end[:-1] < setup[1:])
    return np.append(order[1:][is_close], order[:-1][is_close]).astype(np.int32)


def no_doubts(book: Book) -> Doubts:
    of_eight_turns = np.zeros(book.bidders // 8 + 1, np.int64)
    return Doubts(
        of_pass=np.zeros(len(book.passes), _DOUBT),
        stretches=np.empty(len(book.passes), _STRETCH),
        of_turn=of_eight_turns.view(np.uint8),
        of_eight_turns=of_eight_turns,
        passes=np.zeros(len(book.passes) + 1, np.int32),
        last_to_see=np.empty(book.slots, np.int32),
    )


@step
def forget(doubts: Doubts) -> None:
    for index in range(1, doubts.passes[0] + 1):
        doubt = doubts.of_pass[doubts.passes[index]]
        doubt["until"] = doubt["antennas"] = doubt["kinds"] = 0
    doubts.passes[0] = 0
    for index in range(len(doubts.of_eight_turns)):
        doubts.of_eight_turns[index] = SURE


@step
def next_in_doubt(doubts: Doubts, turn: int, end: int) -> int:
    """The first turn from this one on that is in doubt, or else `end`."""
    while turn < end and doubts.of_turn[turn] == SURE:
        turn = turn + 1 if doubts.of_eight_turns[turn >> 3] else (turn | 7) + 1
    return min(turn, end)


@step
def antennas_in_doubt(doubts: Doubts, window: int, turn: int) -> int:
    """The bits of the antennas on which a pass may differ, for a turn, from the selection."""
    doubt = doubts.of_pass[window]
    return doubt["antennas"] if turn < doubt["until"] else 0


@routine
def doubt_layers(
    book: Book,
    schedule: Schedule,
    readers: Readers,
    doubts: Doubts,
    layers: Records,
    others: Records,
    end_turn: int,
) -> None:
    """One turn's `layers` have taken the place of its `others`, or have given way to them.

    Other satellites see only which antennas are taken, so only a claim that differs concerns them.
    """
    for kind in range(ANTENNAS, SATELLITE + 1):
        start = length = other = 0
        for index in range(len(layers) + 1):
            is_change = index < len(layers)
            if is_change and kind == ANTENNAS:
                while other < len(others) and others[other]["slot"] < layers[index]["slot"]:
                    other += 1
                is_kept = other < len(others) and _same_claim(layers[index], others[other])
                is_change = layers[index]["below"] == IDLE and not is_kept
            if length and not (is_change and _follows(layers[index], layers[index - 1])):
                _doubt_run(book, schedule, readers, doubts, layers[start], length, kind, end_turn)
                length = 0
            if is_change:
                start, length = start if length else index, length + 1


@step
def _same_claim(layer: Row, other: Row) -> bool:
    is_same_place = layer["slot"] == other["slot"] and layer["antenna"] == other["antenna"]
    return bool(is_same_place and other["below"] == IDLE)


@step
def _follows(layer: Row, earlier: Row) -> bool:
    return bool(layer["slot"] == earlier["slot"] + 1 and layer["antenna"] == earlier["antenna"])


@step
def _doubt_run(
    book: Book,
    schedule: Schedule,
    readers: Readers,
    doubts: Doubts,
    layer: Row,
    length: int,
    kind: int,
    end_turn: int,
) -> None:
    """Doubt the passes from which a later turn can see so many slots, from this layer on."""
    source, turn, last_to_see = book.passes[layer["pass"]], layer["turn"], doubts.last_to_see
    first = since = layer["slot"]
    end = until = first + length
    origin, antennas = (len(book.tolls) + source["satellite"]) * book.slots, EVERY_ANTENNA
    if kind == ANTENNAS:
        origin, antennas = source["station"] * book.slots, bit_of(layer["antenna"])
        since = _look_along(book, schedule, doubts, layer, first, -1)
        until = _look_along(book, schedule, doubts, layer, end - 1, 1) + 1
    for index in range(
        readers.first_to_reach[(origin + since) >> readers.shift], len(readers.line)
    ):
        entry = readers.line[index]
        rise, setting = entry["first"] - origin, entry["end"] - origin
        if rise >= until:
            break
        if setting <= since:
            continue
        # A turn sees the change only from an opening, and across free slots.
        last = end_turn - 1
        if kind == ANTENNAS:
            before, after = (
                max(setting - entry["margin"], 0),
                min(rise + entry["margin"], book.slots),
            )
            last = min(last, last_to_see[before]) if before < first else last
            last = min(last, last_to_see[after - 1]) if after > end else last
        if last > turn:
            may_join = kind == SATELLITE or entry["margin"] == 0
            doubts.of_pass[entry["pass"]]["antennas"] |= antennas | OWN_CONTACTS * may_join
            stretch = max(since, rise), min(until, setting)
            _doubt_readers(book, readers, doubts, entry, stretch, last, kind)


@step
def _look_along(
    book: Book, schedule: Schedule, doubts: Doubts, layer: Row, edge: int, way: int
) -> int:
    """Fill in `last_to_see` on one side of a change. Returns the last slot that can see it."""
    window, claims = book.passes[layer["pass"]], schedule.claims[layer["antenna"]]
    reach, last, furthest = sellable_gap(window), book.bidders - 1, edge
    to_horizon = edge if way < 0 else book.slots - 1 - edge
    for distance in range(1, min(2 * reach - window["setup"], to_horizon) + 1):
        slot = edge + way * distance
        if claims[slot] != layer["turn"]:  # what this turn has claimed may have been free
            last = min(last, claims[slot])
        doubts.last_to_see[slot] = last
        furthest = slot if last > layer["turn"] and distance <= reach else furthest
    return furthest


@step
def _doubt_readers(
    book: Book,
    readers: Readers,
    doubts: Doubts,
    entry: Row,
    stretch: tuple[int, int],
    last: int,
    kind: int,
) -> None:
    """Doubt the turns up to the `last` whose runs can reach a stretch of a pass."""
    doubt, marked = doubts.of_pass[entry["pass"]], doubts.stretches[entry["pass"]]
    is_new, is_short = doubt["kinds"] == SURE, entry["end"] - entry["first"] <= _WIDENING_SLOTS
    if is_new:
        doubts.passes[0] += 1
        doubts.passes[doubts.passes[0]] = entry["pass"]
    has_grown = not is_short and _widen(marked, stretch, is_new)
    if not has_grown and last < doubt["until"] and doubt["kinds"] & kind:
        return
    until, kinds = max(doubt["until"], last + 1), doubt["kinds"] | kind
    doubt["until"], doubt["kinds"] = until, kinds
    for index in range(entry["first_reader"], entry["end_reader"]):
        reader = readers.reader[index]
        if reader >= until:
            break
        if is_short or _reaches(book.tasks[reader], book.passes[entry["pass"]], marked):
            doubts.of_turn[reader] |= kinds


@step
def _widen(marked: Row, stretch: tuple[int, int], is_new: bool) -> bool:
    """Make the marked slots take in a stretch. Returns whether they did not already."""
    first, end = stretch
    if is_new:
        marked["first"], marked["end"] = end, first  # no slot yet
    if marked["first"] <= first and end <= marked["end"]:
        return False
    marked["first"] = min(marked["first"], first - _WIDENING_SLOTS)
    marked["end"] = max(marked["end"], end + _WIDENING_SLOTS)
    return True


@step
def _reaches(task: Row, window: Row, stretch: Row) -> bool:
    margin = window["min_contact"] - 1
    first, end = task["arrival"] - margin, task["end"] + margin
    return bool(first < stretch["end"] and stretch["first"] < end)
