"""The draft: the plan that the search changes, with a journal from which it undoes a move.

Within a pass, a moment is known by the bytes that the pass could carry before it. A **piece** is
what one contact carries of one task: so many bytes, between an earliest and a latest moment. A
contact holds its pieces in order but at no fixed moments, so it can shift, grow and shrink without
lifting any. A run of minutes is a piece with no room between its two moments.

Each antenna and each satellite has a **lane**: a linked list of its contacts and bookings, in order
of time. Contact `n` lies in its antenna's lane, and its twin `n + 1` in its satellite's. Contacts
of one satellite may touch on an antenna, and are then one contact in the plan.
"""

from typing import NamedTuple

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import ENDLESS, Book, Row
from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, routine, step
from clearing.engine.search.problem import Problem, wide

_FAR = 2**40  # beyond any slot and its setup
_LEAST_SPARE_PIECES, _MOST_SPARE_PIECES = 1000, 200_000
# A multiply-with-carry generator. Its period is over 2^60, and no product leaves 63 bits.
_MULTIPLIER, _RANDOM_BITS, _SEED = 1_900_000_668, 31, 20_260_101


class Shape(NamedTuple):
    """A contact's slots, and all that need be known of its pieces to add one at either end."""

    first: int
    end: int
    toll: int
    bytes: int
    earliest_end: int  # the moment by which its pieces can all be sent
    latest_start: int  # the last moment at which they can begin


NO_SHAPE = Shape(0, 0, 0, 0, 0, ENDLESS)

CONTACT = wide(
    *Shape._fields,
    *("lane", "before", "after"),
    "satellite",  # NONE for a booking, and for the two ends of a lane
    *("pass", "pieces", "first_piece", "last_piece"),
)
PIECE = wide(
    *("task", "contact", "bytes", "earliest", "latest"),
    "share",  # of its task's need
    *("before", "after"),  # in its contact
    "next",  # of its task
)
_ENTRY = wide(*Shape._fields, "piece", "was_added")  # with the shape that its contact had before
_LANE = wide("first_cell", "cell_bits")  # a cell has 2 to that power of slots
_STANDING = wide("missing", "first_piece")
_TOTALS = wide(
    *("value", "toll"),  # of the tasks that miss nothing, and of the contacts
    *("entries", "free_contacts", "free_pieces"),  # how many there are
    "random",  # the generator's state
    *("work", "work_limit"),  # the steps so far, and the count at which a move is given up
)


class Draft(NamedTuple):
    antennas: int  # the satellites' lanes follow theirs
    contacts: Records  # CONTACT
    pieces: Records  # PIECE
    standings: Records  # _STANDING; [task]
    lanes: Records  # _LANE
    cells: Indexes  # the first of a lane's contacts that ends after the cell begins
    journal: Records  # _ENTRY
    free_contacts: Indexes
    free_pieces: Indexes
    totals: Records  # _TOTALS; one row


def empty_draft(book: Book, problem: Problem, lane_counts: Integers, pieces: int) -> Draft:
    """With the bookings, and room for a start of so many pieces. `lane_counts` is its contacts."""
    bookings = np.append(book.booked_antennas, book.booked_satellites)
    bookings["holder"][len(book.booked_antennas) :] += book.antennas
    lanes = np.zeros(len(lane_counts), _LANE)
    # About two cells to a contact keep both finding one and moving one to a few steps.
    cells = 2 * (lane_counts + np.bincount(bookings["holder"], minlength=len(lanes))) + 4
    lanes["cell_bits"] = np.searchsorted(1 << np.arange(32), book.slots // cells)
    cells = (book.slots >> lanes["cell_bits"]) + 1
    lanes["first_cell"] = np.cumsum(cells) - cells

    # A task that finds no free piece is not placed, which is left to the last fill.
    most = 2 * pieces + min(_LEAST_SPARE_PIECES + 2 * len(problem.tasks), _MOST_SPARE_PIECES)
    contacts = np.zeros(2 * most + 2 * len(lanes) + len(bookings), CONTACT)
    fixed, starts = contacts[2 * most :], 2 * most + 2 * np.arange(len(lanes))
    fixed["satellite"], fixed["lane"][2 * len(lanes) :] = NONE, bookings["holder"]
    contacts["end"][starts], contacts["after"][starts] = -_FAR, starts + 1
    contacts["first"][starts + 1], contacts["end"][starts + 1] = _FAR, _FAR + 1
    contacts["before"][starts + 1] = starts

    standings, totals = np.zeros(len(problem.tasks), _STANDING), np.zeros(1, _TOTALS)
    standings["missing"], standings["first_piece"] = problem.tasks["need"], NONE
    totals["free_contacts"], totals["free_pieces"], totals["random"] = most, most, _SEED
    free = np.arange(most, dtype=np.int32)[::-1].copy()
    draft = Draft(
        antennas=book.antennas,
        contacts=contacts,
        pieces=np.zeros(most, PIECE),
        standings=standings,
        lanes=lanes,
        cells=np.repeat(starts + 1, cells).astype(np.int32),
        journal=np.empty(2 * most, _ENTRY),  # a move adds and removes a piece at most once
        free_contacts=2 * free,
        free_pieces=free,
        totals=totals,
    )
    _lay_bookings(draft, bookings)
    return draft


@kernel
def _lay_bookings(draft: Draft, bookings: Records) -> None:
    for index, booking in enumerate(bookings):
        place = len(draft.contacts) - len(bookings) + index
        _set_slots(draft, place, booking["first"], booking["end"])


@step
def below(draft: Draft, end: int) -> int:
    """A random whole number from 0 to before `end`, which is at most 2^31."""
    totals, mask = draft.totals[0], (1 << _RANDOM_BITS) - 1
    totals["random"] = _MULTIPLIER * (totals["random"] & mask) + (totals["random"] >> _RANDOM_BITS)
    number: int = (totals["random"] & mask) * end >> _RANDOM_BITS
    return number


@step
def count_work(draft: Draft, steps: int) -> None:
    draft.totals[0]["work"] += steps


@step
def contact_at(draft: Draft, lane: int, slot: int) -> int:
    """The first of a lane's contacts that ends after this slot begins."""
    row = draft.lanes[lane]
    index: int = draft.cells[row["first_cell"] + (slot >> row["cell_bits"])]
    while draft.contacts[index]["end"] <= slot:
        index = draft.contacts[index]["after"]
        count_work(draft, 1)
    return index


@step
def shape_of(row: Row) -> Shape:
    """Of a contact, or of an entry of the journal."""
    first, end, size = row["first"], row["end"], row["bytes"]
    return Shape(first, end, row["toll"], size, row["earliest_end"], row["latest_start"])


@step
def joined(shape: Shape, size: int, earliest: int, latest: int, at_back: int) -> Shape:
    """The shape with one more piece, before its slots are chosen anew."""
    if at_back:
        earliest_end = max(shape.earliest_end, earliest) + size
        latest_start = min(shape.latest_start, latest - size - shape.bytes)
    else:
        earliest_end = max(shape.earliest_end, earliest + size + shape.bytes)
        latest_start = min(shape.latest_start, latest) - size
    return Shape(shape.first, shape.end, shape.toll, shape.bytes + size, earliest_end, latest_start)


@step
def new_contact(draft: Draft, satellite: int, window: int, antenna: int) -> int:
    """It has no slots until it is given a piece. There is one free as long as a piece is."""
    draft.totals[0]["free_contacts"] -= 1
    index: int = draft.free_contacts[draft.totals[0]["free_contacts"]]
    contact, twin = draft.contacts[index], draft.contacts[index + 1]
    contact["lane"], twin["lane"] = antenna, draft.antennas + satellite
    contact["satellite"] = twin["satellite"] = satellite
    contact["pass"], contact["pieces"] = window, 0
    contact["first_piece"] = contact["last_piece"] = NONE
    _write_shape(contact, NO_SHAPE)
    return index


@step
def new_piece(draft: Draft, task: int, contact: int, at_back: int) -> int:
    """For one end of a contact. The caller fills in its bytes, moments and share, and adds it."""
    draft.totals[0]["free_pieces"] -= 1
    index: int = draft.free_pieces[draft.totals[0]["free_pieces"]]
    piece, holder = draft.pieces[index], draft.contacts[contact]
    piece["task"], piece["contact"] = task, contact
    piece["before"] = holder["last_piece"] if at_back else NONE
    piece["after"] = NONE if at_back else holder["first_piece"]
    return index


@step
def change(problem: Problem, draft: Draft, piece: int, is_added: int, shape: Shape) -> None:
    """Add or remove a piece, which gives its contact this shape. It can be undone."""
    entry = draft.journal[draft.totals[0]["entries"]]
    draft.totals[0]["entries"] += 1
    entry["piece"], entry["was_added"] = piece, is_added
    _write_shape(entry, shape_of(draft.contacts[draft.pieces[piece]["contact"]]))
    _apply(problem.tasks, draft, piece, is_added, shape)


@step
def undo(problem: Problem, draft: Draft, entries: int) -> None:
    """Go back to when the journal had this many entries."""
    totals = draft.totals[0]
    while totals["entries"] > entries:
        totals["entries"] -= 1
        entry = draft.journal[totals["entries"]]
        _apply(problem.tasks, draft, entry["piece"], 1 - entry["was_added"], shape_of(entry))
        if entry["was_added"]:
            _free(draft, entry["piece"])


@step
def keep(draft: Draft) -> None:
    """Make the changes in the journal final."""
    for entry in draft.journal[: draft.totals[0]["entries"]]:
        if not entry["was_added"]:
            _free(draft, entry["piece"])
    draft.totals[0]["entries"] = 0


@step
def _free(draft: Draft, piece: int) -> None:
    totals, index = draft.totals[0], draft.pieces[piece]["contact"]
    draft.free_pieces[totals["free_pieces"]] = piece
    totals["free_pieces"] += 1
    if draft.contacts[index]["pieces"] == 0:
        draft.contacts[index]["pieces"] = NONE  # so that it is freed only once
        draft.free_contacts[totals["free_contacts"]] = index
        totals["free_contacts"] += 1


@routine
def _apply(tasks: Records, draft: Draft, index: int, is_added: int, shape: Shape) -> None:
    """A piece that is removed remembers its neighbours, so that undoing puts it between them."""
    pieces, totals = draft.pieces, draft.totals[0]
    piece = pieces[index]
    contact, standing = draft.contacts[piece["contact"]], draft.standings[piece["task"]]
    before, after = piece["before"], piece["after"]
    if before == NONE:
        contact["first_piece"] = index if is_added else after
    else:
        pieces[before]["after"] = index if is_added else after
    if after == NONE:
        contact["last_piece"] = index if is_added else before
    else:
        pieces[after]["before"] = index if is_added else before

    if is_added:
        piece["next"], standing["first_piece"] = standing["first_piece"], index
    elif standing["first_piece"] == index:
        standing["first_piece"] = piece["next"]
    else:
        other = standing["first_piece"]
        while pieces[other]["next"] != index:
            other = pieces[other]["next"]
            totals["work"] += 1
        pieces[other]["next"] = piece["next"]

    sign, was_carried = 1 if is_added else -1, standing["missing"] == 0
    contact["pieces"] += sign
    standing["missing"] -= sign * piece["share"]
    if was_carried or standing["missing"] == 0:
        totals["value"] += sign * tasks[piece["task"]]["value"]
    totals["work"] += 8
    reshape(draft, piece["contact"], shape)


@step
def reshape(draft: Draft, index: int, shape: Shape) -> None:
    contact = draft.contacts[index]
    draft.totals[0]["toll"] += shape.toll - contact["toll"]
    if contact["first"] != shape.first or contact["end"] != shape.end:
        for twin in range(index, index + 2):
            _set_slots(draft, twin, shape.first, shape.end)
    _write_shape(contact, shape)


@step
def _write_shape(row: Row, shape: Shape) -> None:
    row["first"], row["end"], row["toll"], row["bytes"] = shape[:4]
    row["earliest_end"], row["latest_start"] = shape[4:]


@step
def _set_slots(draft: Draft, index: int, first: int, end: int) -> None:
    """A contact is in its lane just while it has slots. It never moves past a neighbour."""
    contacts = draft.contacts
    contact = contacts[index]
    if contact["end"] == 0:
        after = contact_at(draft, contact["lane"], first)
        contact["before"], contact["after"] = contacts[after]["before"], after
        contacts[contact["before"]]["after"] = contacts[after]["before"] = index
    elif end == 0:
        contacts[contact["before"]]["after"] = contact["after"]
        contacts[contact["after"]]["before"] = contact["before"]

    # The cells that begin between its old end and its new one change hands.
    start = max(contacts[contact["before"]]["end"], 0)
    old, new = max(contact["end"], start), max(end, start)
    lane, owner = draft.lanes[contact["lane"]], index if new > old else contact["after"]
    bits = lane["cell_bits"]
    first_cell, end_cell = -(-min(old, new) >> bits), -(-max(old, new) >> bits)
    for cell in range(first_cell, end_cell):
        draft.cells[lane["first_cell"] + cell] = owner
    count_work(draft, (end_cell - first_cell) // 16)
    contact["first"], contact["end"] = first, end
