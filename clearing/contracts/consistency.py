"""The rules of a market that span rows or fields. Each raises the first fault that it finds."""

from collections.abc import Hashable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.contracts import limits
from clearing.contracts.columns import Integers, LinkColumns, LinkRuns, MarketColumns, TaskColumns
from clearing.contracts.fields import fault
from clearing.contracts.rows import AntennaStation, Station
from clearing.errors import Location, quoted

BYTES_PER_MEGABIT = 125_000
BYTES_PER_GB = 10**9


def check_row_counts(document: Any) -> None:
    """Before any row is looked at, so that a market past these limits is refused quickly."""
    for name, most in (("tasks", limits.MAX_TASKS), ("stations", limits.MAX_STATIONS)):
        rows = document.get(name) if isinstance(document, dict) else None
        if isinstance(rows, list | tuple) and len(rows) > most:
            raise fault((name,), f"has {len(rows):,} rows; the limit is {most:,}", "limit")


def check_horizon(start: datetime | None, seconds: int) -> None:
    if start is not None:
        try:
            start + timedelta(seconds=seconds)
        except OverflowError:
            raise fault(("start",), "the horizon would end after the year 9999") from None


def check_stations(stations: Sequence[Station], slots: int) -> None:
    _check_unique("stations", [station.id for station in stations], ("id",), "the id")
    for row, station in enumerate(stations):
        for index, run in enumerate(station.booked):
            if not run.first_slot <= run.last_slot < slots:
                location = ("stations", row, "booked", index)
                raise _bad_range(location, run.first_slot, run.last_slot, slots)


def check_links(links: LinkColumns, stations: Sequence[Station], slots: int) -> None:
    ends = list(zip(links.satellite.tolist(), links.station.tolist(), strict=True))
    _check_unique("links", ends, (), "the link from")
    known = {station.id for station in stations}
    if (row := _first(links.station.numbers(lambda name: name not in known))) is not None:
        cause = f"unknown station {quoted(links.station.at(row))}; add it to stations"
        raise fault(("links", row, "station"), cause)
    for name, runs in (("windows", links.windows), ("profile", links.profile)):
        run = _first((runs.last_slot < runs.first_slot) | (runs.last_slot >= slots))
        if run is not None:
            place = _place(name, runs, run)
            raise _bad_range(place, runs.first_slot[run], runs.last_slot[run], slots)
    _check_no_overlap(links.profile)


def check_tasks(tasks: TaskColumns, stations: Sequence[Station]) -> None:
    _check_unique("tasks", tasks.id, ("id",), "the id")
    if (row := _first(tasks.deadline < tasks.arrival)) is not None:
        cause = (
            f"the deadline of task {quoted(tasks.id[row])}, slot {tasks.deadline[row]}, "
            f"is before its arrival, slot {tasks.arrival[row]}"
        )
        raise fault(("tasks", row, "deadline"), cause)
    known = {station.id for station in stations}
    if (
        row := _first(tasks.stations.numbers(lambda ids: not known.issuperset(ids or ())))
    ) is not None:
        index, name = next(
            pair for pair in enumerate(tasks.stations.at(row) or ()) if pair[1] not in known
        )
        cause = f"task {quoted(tasks.id[row])} names the unknown station {quoted(name)}"
        raise fault(("tasks", row, "stations", index), f"{cause}; add it to stations")


def check_no_minutes(tasks: TaskColumns) -> None:
    if (row := _first(tasks.minutes.given())) is not None:
        cause = (
            f"task {quoted(tasks.id[row])} asks for minutes, which a pooled market does not sell. "
            'Give size_gb, or use a market on antennas ("stargs.market/2")'
        )
        raise fault(("tasks", row, "minutes"), cause)


def check_minutes_priced(tasks: TaskColumns, reserve_per_minute: Decimal | None) -> None:
    if reserve_per_minute is None and (row := _first(tasks.minutes.given())) is not None:
        cause = (
            f"is missing, but task {quoted(tasks.id[row])} asks for minutes. "
            "Give the least price of a minute, which may be 0"
        )
        raise fault(("reserve_per_minute",), cause)


def check_task_windows(columns: MarketColumns, slots: int) -> None:
    """Bound the product of tasks and windows, which a small file can make enormous."""
    links, tasks, windows = columns.links, columns.tasks, columns.united_windows
    number = {name: index for index, name in enumerate(links.satellite.values)}
    # All satellites are laid end to end on one line of time.
    window_offset = links.satellite.numbers(number.__getitem__)[windows.links()] * (slots + 1)
    task_offset = tasks.satellite.numbers(lambda name: number.get(name, -1)) * (slots + 1)
    opened = np.searchsorted(
        np.sort(window_offset + windows.first_slot),
        np.sort(task_offset + tasks.deadline.clip(max=slots)),
        side="right",
    )
    closed = np.searchsorted(
        np.sort(window_offset + windows.last_slot),
        np.sort(task_offset + tasks.arrival.clip(max=slots)),
    )
    if (count := int(opened.sum() - closed.sum())) > limits.MAX_TASK_WINDOWS:
        cause = (
            f"their lifetimes overlap {count:,} windows in all; the limit is "
            f"{limits.MAX_TASK_WINDOWS:,}. Split the market into shorter rounds"
        )
        raise fault(("tasks",), cause, "limit")


def check_antennas(stations: Sequence[AntennaStation]) -> None:
    for row, station in enumerate(stations):
        for index, run in enumerate(station.booked):
            if run.antenna and run.antenna > station.antennas:
                cause = f"there is no antenna {run.antenna}; the station has {station.antennas}"
                raise fault(("stations", row, "booked", index, "antenna"), cause)


def check_slot_counts(columns: MarketColumns, antennas: int, slots: int) -> None:
    """Bound what the engine keeps for each slot of a market on antennas."""
    windows, satellites = columns.united_windows, len(columns.links.satellite.values)
    window_slots = int((windows.last_slot - windows.first_slot + 1).sum())
    for name, what, count, most in (
        ("stations", "antennas times slots", antennas * slots, limits.MAX_ANTENNA_SLOTS),
        ("links", "satellites times slots", satellites * slots, limits.MAX_SATELLITE_SLOTS),
        ("links", "the slots of all windows", window_slots, limits.MAX_WINDOW_SLOTS),
    ):
        if count > most:
            cause = f"{what} come to {count:,}; the limit is {most:,}"
            raise fault((name,), f"{cause}. Use longer slots or shorter rounds", "limit")


def check_volumes(columns: MarketColumns, stations: Sequence[Station], seconds: int) -> None:
    """Keep every count of bytes on antennas inside 64 bits."""
    most_gb = limits.MAX_BYTES // BYTES_PER_GB
    if (row := _first(columns.tasks.size_gb.numbers(lambda gb: (gb or 0) > most_gb))) is not None:
        raise fault(("tasks", row, "size_gb"), f"is past the limit of {most_gb:,} GB", "limit")
    most_mbps = Fraction(limits.MAX_BYTES, seconds * BYTES_PER_MEGABIT)
    most_efficiency = {s.id: most_mbps / Fraction(s.bandwidth_mbps) for s in stations}
    rates = list(
        zip(columns.links.station.tolist(), columns.links.efficiency.tolist(), strict=True)
    )
    for station, efficiency in dict.fromkeys(rates):
        if efficiency > most_efficiency[station]:
            cause = f"its rate over the whole horizon is past the limit of {most_gb:,} GB"
            raise fault(("links", rates.index((station, efficiency))), cause, "limit")


def _check_unique(name: str, keys: Sequence[Hashable], field: Location, what: str) -> None:
    if len(set(keys)) == len(keys):
        return
    first_rows: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        first = first_rows.setdefault(key, row)
        if first != row:
            shown = " to ".join(map(quoted, key if isinstance(key, tuple) else (key,)))
            raise fault((name, row, *field), f"{what} {shown} repeats {name}[{first}]")


def _check_no_overlap(profile: LinkRuns) -> None:
    links = profile.links()
    order = np.argsort(links * limits.MAX_SLOTS + profile.first_slot, kind="stable")
    overlaps = profile.first_slot[order[1:]] <= profile.last_slot[order[:-1]]
    if (index := _first(overlaps & (np.diff(links) == 0))) is not None:
        earlier, later = (
            f"[{profile.first_slot[run]}, {profile.last_slot[run]}]"
            for run in order[index : index + 2]
        )
        raise fault(_place("profile", profile, order[index + 1]), f"{later} overlaps {earlier}")


def _first(flags: NDArray[Any]) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def _place(name: str, runs: LinkRuns, run: int) -> Location:
    link = int(runs.links()[run])
    return "links", link, name, int(run - runs.first_run[link])


def _bad_range(location: Location, first: int, last: int, slots: int) -> ValueError:
    cause = "runs backwards" if last < first else f"leaves the horizon of slots 0 to {slots - 1}"
    return fault(location, f"[{first}, {last}] {cause}")


class Workload:
    """The work of one selection on antennas, which a small file can make enormous.

    A turn reads these slots of antennas: those in view in time, and each pass's margin.
    """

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

    def of_lifetimes(
        self, satellites: Sequence[str], arrivals: Sequence[int], deadlines: Sequence[int]
    ) -> Any:
        """For lifetimes inside the horizon, as an array."""
        origins = np.array([self._origin(satellite) for satellite in satellites])
        return self._between(origins + arrivals, origins + deadlines + 1)

    def of_market(self) -> int:
        tasks, origin = self._tasks, self._tasks.satellite.numbers(self._origin)
        starts = origin + tasks.arrival.clip(max=self._slots)
        ends = origin + tasks.deadline.clip(max=self._slots - 1) + 1
        # Their sum does not depend on how they are paired, and sorted ones are found sooner.
        return int(self._between(np.sort(starts), np.sort(ends)).sum(dtype=object))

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
