"""The schedule: everything placed so far, each part marked with the turn that placed it.

Nothing placed ever moves, so a reader that passes over the marks from some turn on sees the
schedule just as that turn found it. One schedule thus holds the whole history of a selection.
"""

from typing import NamedTuple

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Book, Row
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
        ("is_used", np.int64),  # by some task, if only for no bytes; else the slot is empty
    ]
)
# The first two layers are the ground: a satellite in no contact, and one that a booking holds.
IDLE, BUSY, GROUND_LAYERS = 0, 1, 2
GROUND = (0, 0, BOOKED, NONE, NONE, NONE, NONE, NONE, True)

# What stood in a layer's slot, for its satellite and its antenna, before it was laid or lifted.
_ENTRY = np.dtype([("layer", np.int32), ("top", np.int32), ("claim", np.int32)])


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
    # A layer puts a slot in a contact, or fills or holds it, or holds a task's last bytes.
    most_layers = 2 * min(claims.size, len(book.carried)) + book.bidders
    layers = np.empty(GROUND_LAYERS + most_layers + more_layers, LAYER)
    layers[:GROUND_LAYERS] = GROUND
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


class Log(NamedTuple):
    entries: Records  # _ENTRY
    length: Integers  # one number


def new_log(schedule: Schedule) -> Log:
    # A replay lifts or lays each layer at most once.
    return Log(np.empty(len(schedule.layers), _ENTRY), np.zeros(1, np.int64))


@step
def correct(schedule: Schedule, log: Log, old_turn: Row, new_turn: Row) -> None:
    """Lift a turn's layers and lay others.

    Later turns lose what they had in the same slots. Those turns are in doubt, and so will be
    put right before any reader can see them.
    """
    for index in range(old_turn["first_layer"], old_turn["end_layer"]):
        _note(schedule, log, index)
        layer = schedule.layers[index]
        satellite, slot, turn = layer["satellite"], layer["slot"], layer["turn"]
        schedule.top[satellite, slot] = layer_at(schedule, satellite, slot, turn)
        if schedule.claims[layer["antenna"], slot] == turn:
            schedule.claims[layer["antenna"], slot] = UNCLAIMED
    for index in range(new_turn["first_layer"], new_turn["end_layer"]):
        _note(schedule, log, index)
        lay(schedule, index)


@step
def _note(schedule: Schedule, log: Log, index: int) -> None:
    layer, entry = schedule.layers[index], log.entries[log.length[0]]
    entry["layer"], entry["top"] = index, schedule.top[layer["satellite"], layer["slot"]]
    entry["claim"] = schedule.claims[layer["antenna"], layer["slot"]]
    log.length[0] += 1


@step
def undo(schedule: Schedule, log: Log) -> None:
    while log.length[0]:
        log.length[0] -= 1
        entry = log.entries[log.length[0]]
        layer = schedule.layers[entry["layer"]]
        schedule.top[layer["satellite"], layer["slot"]] = entry["top"]
        schedule.claims[layer["antenna"], layer["slot"]] = entry["claim"]
