"""The schedule: everything placed so far, each part marked with the turn that placed it.

Nothing placed ever moves, so a reader that passes over the marks from some turn on sees the
schedule just as that turn found it. One schedule thus holds the whole history of a selection.
"""

from typing import NamedTuple

import numpy as np

from clearing.engine.antennas.book import Book
from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step

# In place of the turn that claimed an antenna's slot.
BOOKED, UNCLAIMED = -1, 2**31 - 1

# What one turn did to one slot of its satellite. A slot's layers lie one on another.
LAYER = np.dtype(
    [
        ("bytes", np.int64),  # of the turn's task; 0 if it only lengthened a contact
        ("spare", np.int64),  # what the slot can still carry
        ("turn", np.int32),
        ("below", np.int32),  # the layer under it; IDLE if this turn put the slot in a contact
        ("satellite", np.int32),
        ("slot", np.int32),
        ("antenna", np.int32),
        ("pass", np.int32),
    ]
)
# The first two layers are the ground: a satellite in no contact, and one that a booking holds.
IDLE, BUSY, GROUND_LAYERS = 0, 1, 2


class Schedule(NamedTuple):
    claims: Indexes  # [antenna, slot] -> the turn that put it in a contact
    top: Indexes  # [satellite, slot] -> its latest layer
    layers: Records  # LAYER; by turn, then by slot


def empty_schedule(book: Book, more_layers: int = 0) -> Schedule:
    claims = np.full((book.antennas, book.slots), UNCLAIMED, np.int32)
    top = np.zeros((book.satellites, book.slots), np.int32)
    for antenna, first, end in book.booked_antennas.tolist():
        claims[antenna, first:end] = BOOKED
    for satellite, first, end in book.booked_satellites.tolist():
        top[satellite, first:end] = BUSY
    # A layer puts a slot in a contact, or fills it, or holds a task's last bytes.
    most_layers = 2 * min(claims.size, len(book.carried)) + book.bidders
    layers = np.empty(GROUND_LAYERS + most_layers + more_layers, LAYER)
    layers[:GROUND_LAYERS] = (0, 0, BOOKED, NONE, NONE, NONE, NONE, NONE)
    return Schedule(claims, top, layers)


def schedule_of(book: Book, layers: Records) -> Schedule:
    """The schedule that has these layers, with room for another selection's besides."""
    schedule = empty_schedule(book, len(layers))
    schedule.layers[: len(layers)] = layers
    _lay_all(schedule, len(layers))
    return schedule


@kernel
def _lay_all(schedule: Schedule, end_layer: int) -> None:
    for index in range(GROUND_LAYERS, end_layer):
        lay(schedule, index)


@step
def lay(schedule: Schedule, index: int) -> None:
    """Make a layer that has been drafted part of the schedule."""
    layer = schedule.layers[index]
    schedule.top[layer["satellite"], layer["slot"]] = index
    if layer["below"] == IDLE:
        schedule.claims[layer["antenna"], layer["slot"]] = layer["turn"]


@step
def layer_at(schedule: Schedule, satellite: int, slot: int, turn: int) -> int:
    """The layer that was on top when this turn came."""
    index: int = schedule.top[satellite, slot]
    while index >= GROUND_LAYERS and schedule.layers[index]["turn"] >= turn:
        index = schedule.layers[index]["below"]
    return index
