"""The work of one selection on antennas, which a small file can make enormous."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clearing.contracts import limits
from clearing.contracts.columns import MarketColumns
from clearing.contracts.fields import fault
from clearing.contracts.rows import AntennaStation
from clearing.contracts.runs import Integers


class Workload:
    """The slots of antennas that a turn reads: those in view in time, and each pass's margin."""

    def __init__(
        self, columns: MarketColumns, stations: Sequence[AntennaStation], slots: int, seconds: int
    ) -> None:
        """`seconds` is the length of a slot."""
        links, windows = columns.links, columns.united_windows
        by_id, link = {station.id: station for station in stations}, windows.links()

        def margin(station: AntennaStation) -> int:
            times = (station.setup_seconds, station.min_contact_seconds)
            return min(4 * sum(-(-time // seconds) for time in times), slots)

        antennas = links.station.numbers(lambda name: by_id[name].antennas)[link]
        margins = antennas * links.station.numbers(lambda name: margin(by_id[name]))[link]
        # All satellites are laid end to end on one line of time.
        self._slots = slots
        self._origins = {name: n * (slots + 1) for n, name in enumerate(links.satellite.values)}
        origin = links.satellite.numbers(self._origin)[link]
        self._rises = _Edges(origin + windows.first_slot, antennas, margins)
        self._sets = _Edges(origin + windows.last_slot + 1, antennas, margins)
        self._tasks = columns.tasks

    def of_task(self, satellite: str, arrival: int, deadline: int) -> int:
        """For a lifetime inside the horizon."""
        origin = self._origin(satellite)
        return int(self._between(origin + arrival, origin + deadline + 1))

    def of_market(self) -> int:
        tasks, origin = self._tasks, self._tasks.satellite.numbers(self._origin)
        starts = origin + tasks.arrival.clip(max=self._slots)
        ends = origin + tasks.deadline.clip(max=self._slots - 1) + 1
        return int(self._between(starts, ends).sum(dtype=object))

    def check(self) -> None:
        if (count := self.of_market()) > limits.MAX_TASK_ANTENNA_SLOTS:
            cause = (
                f"their lifetimes take in {count:,} slots of antennas in all; the limit is "
                f"{limits.MAX_TASK_ANTENNA_SLOTS:,}. Use longer slots or shorter lifetimes"
            )
            raise fault(("tasks",), cause, "limit")

    def _origin(self, satellite: str) -> int:
        return self._origins.get(satellite, -self._slots - 1)

    def _between(self, start: Any, end: Any) -> Any:
        """Of one lifetime, or of arrays of them. The end is excluded."""
        rises, sets = self._rises, self._sets
        before_end = rises.slots_since(end) - sets.slots_since(end)
        before_start = rises.slots_since(start) - sets.slots_since(start)
        return before_end - before_start + rises.margins(end) - sets.margins(start + 1)


class _Edges:
    """Running totals over the times at which passes rise, or over those at which they set."""

    def __init__(self, times: Integers, antennas: Integers, margins: Integers) -> None:
        order = np.argsort(times)
        self._times = times[order]
        self._antennas, self._antenna_times, self._margins = (
            np.append(0, values[order].cumsum()) for values in (antennas, antennas * times, margins)
        )

    def slots_since(self, time: Any) -> Any:
        """The slots from each earlier edge to this time, once for each of its antennas."""
        earlier = self._times.searchsorted(time)
        return self._antennas[earlier] * time - self._antenna_times[earlier]

    def margins(self, time: Any) -> Any:
        """Those of the earlier edges."""
        return self._margins[self._times.searchsorted(time)]
