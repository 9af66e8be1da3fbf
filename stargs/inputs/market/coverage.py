"""What reports cover of a horizon, of the satellites, and of the stations that are for sale."""

from collections import defaultdict
from datetime import datetime

from clearing.errors import InputError, quoted
from stargs.inputs.files.source import MAX_FAULTS_SHOWN
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.reports import Reported
from stargs.inputs.stations.listing import Stations
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.messages import Warn, listed

_NEVER_PASSES = (
    "If the name is right, it never passes in --contacts: add a row for it there whose start and "
    "end are equal"
)


def cut(passes: list[Pass], start: datetime, end: datetime, warn: Warn) -> list[Pass]:
    inside = [
        each._replace(start=max(each.start, start), end=min(each.end, end))
        for each in passes
        if each.end > start and each.start < end
    ]
    if passes and not inside:
        first, last = min(each.start for each in passes), max(each.end for each in passes)
        warn(f"no pass is in the horizon; they run from {first:%F %R} to {last:%F %R} UTC")
    return inside


def satellites_of(reported: Reported, warn: Warn) -> Directory:
    ids = sorted({satellite for satellite, _ in reported.pairs})
    directory = Directory("satellite", ids, _NEVER_PASSES)
    for group in directory.lookalikes():
        warn(f"--contacts names {listed(group)}, which count as different satellites")
    others = reported.second_names.of["satellite"]
    directory.add_second_names((other, name) for name in ids for other in others[name])
    return directory


def at_stations(reported: Reported, stations: Stations, warn: Warn) -> list[Pass]:
    """The passes over the listed stations, under their ids in the list."""
    ids, faults = {}, {}
    spellings = defaultdict(list)
    for name in sorted({station for _, station in reported.pairs}):
        names = [name, *sorted(reported.second_names.of["station"][name])]
        try:
            ids[name] = stations.directory.find(
                next(filter(stations.directory.meanings, names), name)
            )
            spellings[ids[name]].append(name)
        except ValueError as error:
            faults[name] = f"--contacts: {error}"
    idle = sorted(set(stations.ids) - set(spellings))
    # A report may cover more stations than are for sale. Strays on both sides mean a misspelling.
    if faults and idle:
        lines = [*faults.values()][:MAX_FAULTS_SHOWN]
        raise InputError("\n".join([*lines, f"--stations: no pass is over {listed(idle)}"]))
    if faults:
        warn(f"the passes over {listed(faults)} are left out: not among the stations")
    if idle:
        warn(f"--contacts does not name the station {listed(idle)}")
    for station, names in spellings.items():
        if len(names) > 1:
            warn(f"--contacts names {listed(names)}, which count as one station, {quoted(station)}")
    return [p._replace(station=ids[p.station]) for p in reported.passes if p.station in ids]
