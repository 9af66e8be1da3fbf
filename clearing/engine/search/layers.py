"""Between a draft and the layers of a schedule, on which the exact fit test works."""

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Book, Row, members
from clearing.engine.antennas.schedule import GROUND, GROUND_LAYERS, IDLE, LAYER
from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.search.draft import (
    Draft,
    Shape,
    change,
    empty_draft,
    joined,
    keep,
    new_contact,
    new_piece,
    reshape,
    shape_of,
)
from clearing.engine.search.offers import is_crowded, lifetime_in
from clearing.engine.search.problem import Problem, has_dead_slot, toll_of, wide

# What a task sends in one slot, and the slots of the contact that it is in.
_SEND = wide("turn", "pass", "antenna", "slot", "bytes", "first", "end")


def draft_of(book: Book, problem: Problem, layers: Records) -> Draft:
    """The draft of a schedule in which the problem's tasks took their turns in order."""
    layers = layers[GROUND_LAYERS:]
    # One place is left between antennas, so that only the slots of one contact are consecutive.
    places = layers["antenna"].astype(np.int64) * (book.slots + 1) + layers["slot"]
    order = np.argsort(places, kind="stable")
    layers, places = layers[order], places[order]
    is_first = (np.diff(places, prepend=-2) > 1) | (np.diff(layers["pass"], prepend=NONE) != 0)
    starts, contact = layers[is_first], np.cumsum(is_first) - 1

    sends = np.zeros(len(layers), _SEND)
    for field in ("turn", "pass", "antenna", "slot", "bytes"):
        sends[field] = layers[field]
    sends["first"] = starts["slot"][contact]
    sends["end"] = layers["slot"][np.roll(is_first, -1)][contact] + 1
    is_left_out = has_dead_slot(book)[sends["pass"]] & (book.tasks["slots"][sends["turn"]] > 0)
    sends = sends[(sends["bytes"] > 0) & ~is_left_out]

    lanes = np.append(starts["antenna"], book.antennas + starts["satellite"])
    lane_counts = np.bincount(lanes, minlength=book.antennas + book.satellites)
    most_pieces = len(starts) + int(np.count_nonzero(np.diff(sends["turn"], prepend=NONE)))
    draft = empty_draft(book, problem, lane_counts, most_pieces)
    _add_pieces(problem, draft, sends)
    return draft


@kernel
def _add_pieces(problem: Problem, draft: Draft, sends: Records) -> None:
    """Each run of one task's sends becomes a piece. Crowded contacts are cut into several."""
    index, contact = 0, NONE
    while index < len(sends):
        send = sends[index]
        task, window = problem.tasks[send["turn"]], problem.passes[send["pass"]]
        first = NONE  # of a new contact
        if index == 0 or not _share_contact(sends[index - 1], send):
            first = send["first"]
        elif _cuts_before(problem, draft.contacts[contact], sends, index):
            first, shape = send["slot"], shape_of(draft.contacts[contact])
            reshape(draft, contact, _in_slots(problem, window, shape, shape.first, first))
        if first == NONE:
            first = draft.contacts[contact]["first"]
        else:
            contact = new_contact(draft, task["satellite"], send["pass"], send["antenna"])

        size, index = send["bytes"], index + 1
        while (
            index < len(sends)
            and sends[index]["turn"] == send["turn"]
            and _share_contact(sends[index], send)
            and (task["slots"] or not _cuts_before(problem, draft.contacts[contact], sends, index))
        ):
            size, index = size + sends[index]["bytes"], index + 1
        earliest, latest = lifetime_in(problem, window, task)
        if task["slots"]:
            earliest = problem.carried[window["base"] + send["slot"]]
            latest = earliest + size
        added = new_piece(draft, send["turn"], contact, 1)
        piece = draft.pieces[added]
        piece["bytes"], piece["earliest"], piece["latest"] = size, earliest, latest
        piece["share"] = task["slots"] or size
        shape = joined(shape_of(draft.contacts[contact]), size, earliest, latest, 1)
        change(problem, draft, added, 1, _in_slots(problem, window, shape, first, send["end"]))
        keep(draft)


@step
def _share_contact(send: Row, other: Row) -> bool:
    return bool(send["antenna"] == other["antenna"] and send["first"] == other["first"])


@step
def _cuts_before(problem: Problem, contact: Row, sends: Records, index: int) -> bool:
    send = sends[index]
    window, slot = problem.passes[send["pass"]], send["slot"]
    return bool(
        is_crowded(window, contact["pieces"], slot - contact["first"])
        and slot > sends[index - 1]["slot"]
        and send["end"] - slot >= window["min_contact"]
    )


@step
def _in_slots(problem: Problem, window: Row, shape: Shape, first: int, end: int) -> Shape:
    toll = toll_of(problem, window, first, end)
    return Shape(first, end, toll, shape.bytes, shape.earliest_end, shape.latest_start)


def layers_of(problem: Problem, draft: Draft, turns: Indexes) -> Records:
    """A schedule's layers for a draft. `turns` gives each task that it carries a turn.

    One layer for each slot of a contact comes first, and those of the tasks lie straight on these.
    They all have the spare bytes that are left in the end, so only later turns may read them.
    """
    contacts = draft.contacts[draft.contacts["pieces"] > 0]
    contact, slots = members(contacts["first"], contacts["end"])
    claims = np.zeros(len(slots), LAYER)
    claims["below"], claims["slot"], claims["antenna"] = IDLE, slots, contacts["lane"][contact]
    claims["satellite"], claims["pass"] = contacts["satellite"][contact], contacts["pass"][contact]
    places = problem.passes["base"][claims["pass"]] + slots
    claims["spare"] = problem.carried[places + 1] - problem.carried[places]

    listed = np.empty((len(claims) + int(contacts["pieces"].sum()), 3), np.int64)
    task, claim, size = listed[: _list_sends(problem, draft, contacts, listed)].T
    np.subtract.at(claims["spare"], claim, size)
    # Two pieces of a task may meet in a slot.
    keys = turns[task].astype(np.int64) << 32 | slots[claim]
    _, firsts, layer = np.unique(keys, return_index=True, return_inverse=True)
    sends = claims[claim[firsts]]
    sends["turn"], sends["below"] = turns[task[firsts]], GROUND_LAYERS + claim[firsts]
    sends["is_used"] = True
    np.add.at(sends["bytes"], layer, size)
    return np.concatenate([np.array([GROUND] * GROUND_LAYERS, LAYER), claims, sends])


@kernel
def _list_sends(problem: Problem, draft: Draft, contacts: Records, listed: Integers) -> int:
    """Send each piece as early as it may go. Lists tasks, claims and bytes, and counts them."""
    count = first_claim = 0
    for contact in contacts:
        base, slot = problem.passes[contact["pass"]]["base"], contact["first"]
        moment, index = problem.carried[base + slot], contact["first_piece"]
        while index != NONE:
            piece = draft.pieces[index]
            moment, index = max(moment, piece["earliest"]), piece["after"]
            end = moment + piece["bytes"]
            while moment < end:
                while problem.carried[base + slot + 1] <= moment:
                    slot += 1
                size = min(end, problem.carried[base + slot + 1]) - moment
                listed[count, 0], listed[count, 2] = piece["task"], size
                listed[count, 1] = first_claim + slot - contact["first"]
                moment, count = moment + size, count + 1
        first_claim += contact["end"] - contact["first"]
    return count
