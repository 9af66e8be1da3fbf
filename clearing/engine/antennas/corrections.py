"""Replacing a turn of a finished schedule, and taking all such changes back."""

from typing import NamedTuple

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Row
from clearing.engine.antennas.schedule import UNCLAIMED, Schedule, lay, layer_at
from clearing.engine.arrays import Records
from clearing.engine.kernel import step

# What stood in a layer's slot, for its satellite and its antenna, before it was laid or lifted.
_ENTRY = np.dtype([("layer", np.int32), ("top", np.int32), ("claim", np.int32)])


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
