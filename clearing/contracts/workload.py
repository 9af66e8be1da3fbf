"""The work of one selection on antennas, which a small file can make enormous."""

from collections.abc import Sequence

import numpy as np

from clearing.contracts import limits
from clearing.contracts.columns import MarketColumns
from clearing.contracts.fields import fault
from clearing.contracts.rows import AntennaStation
from clearing.contracts.runs import Integers


def check_workload(
    columns: MarketColumns, stations: Sequence[AntennaStation], slots: int, slot_seconds: int
) -> None:
    count = antenna_slots_read(columns, stations, slots, slot_seconds)
    if count > limits.MAX_TASK_ANTENNA_SLOTS:
        cause = (
            f"their lifetimes take in {count:,} slots of antennas in all; the limit is "
            f"{limits.MAX_TASK_ANTENNA_SLOTS:,}. Use longer slots or shorter lifetimes"
        )
        raise fault(("tasks",), cause, "limit")


def antenna_slots_read(
    columns: MarketColumns, stations: Sequence[AntennaStation], slots: int, slot_seconds: int
) -> int:
    """Summed over tasks: the antennas' slots in view in its lifetime, and each pass's margin."""
    links, tasks, windows = columns.links, columns.tasks, columns.united_windows
    by_id, link = {station.id: station for station in stations}, windows.links()

    def margin(station: AntennaStation) -> int:
        times = (station.setup_seconds, station.min_contact_seconds)
        return min(4 * sum(-(-seconds // slot_seconds) for seconds in times), slots)

    antennas = links.station.numbers(lambda name: by_id[name].antennas)[link]
    margins = antennas * links.station.numbers(lambda name: margin(by_id[name]))[link]
    # All satellites are laid end to end on one line of time.
    number = {name: index for index, name in enumerate(links.satellite.values)}
    window_origin = links.satellite.numbers(number.__getitem__)[link] * (slots + 1)
    task_origin = tasks.satellite.numbers(lambda name: number.get(name, -1)) * (slots + 1)
    rises, sets = window_origin + windows.first_slot, window_origin + windows.last_slot + 1
    arrivals = np.sort(task_origin + tasks.arrival.clip(max=slots))
    ends = np.sort(task_origin + tasks.deadline.clip(max=slots - 1) + 1)

    def lived_before(times: Integers) -> Integers:
        return _slots_since(arrivals, times) - _slots_since(ends, times)

    alive = np.searchsorted(arrivals, sets) - np.searchsorted(ends, rises, side="right")
    counts = (lived_before(sets) - lived_before(rises)) * antennas + alive * margins
    return int(counts.sum(dtype=object))


def _slots_since(sorted_events: Integers, times: Integers) -> Integers:
    """For each time, the slots since each event before it, summed."""
    earlier = np.searchsorted(sorted_events, times)
    total: Integers = earlier * times - np.append(0, np.cumsum(sorted_events))[earlier]
    return total
