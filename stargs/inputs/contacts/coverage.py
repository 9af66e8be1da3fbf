"""What contacts cover of a horizon, of the satellites, and of the stations that are for sale."""

from collections.abc import Collection
from datetime import datetime

from clearing.errors import InputError
from stargs.inputs.contacts.reports import Contacts
from stargs.inputs.orbits.records import Pass, Warn
from stargs.inputs.tables.directory import Directory, listed
from stargs.inputs.tables.source import MAX_FAULTS_SHOWN


def cut(passes: list[Pass], start: datetime, end: datetime, warn: Warn) -> list[Pass]:
    inside = [
        each._replace(start=max(each.start, start), end=min(each.end, end))
        for each in passes
        if each.end > start and each.start < end
    ]
    if passes and not inside:
        first, last = min(each.start for each in passes), max(each.end for each in passes)
        warn(f"no contact is in the horizon; they run from {first:%F %R} to {last:%F %R} UTC")
    return inside


def satellites_of(contacts: Contacts, warn: Warn) -> Directory:
    directory = Directory("satellite", sorted({satellite for satellite, _ in contacts.pairs}))
    for group in directory.lookalikes():
        warn(f"the contacts name {listed(group)}, which count as different satellites")
    return directory


def at_stations(contacts: Contacts, station_ids: Collection[str], warn: Warn) -> list[Pass]:
    """The passes over the listed stations, under their ids in the list."""
    directory = Directory("station", station_ids)
    ids, faults = {}, {}
    for name in sorted({station for _, station in contacts.pairs}):
        try:
            ids[name] = directory.find(name)
        except ValueError as error:
            faults[name] = f"the contacts: {error}"
    idle = sorted(set(station_ids) - set(ids.values()))
    # A report may cover more stations than are for sale. Strays on both sides mean a misspelling.
    if faults and idle:
        lines = [*faults.values()][:MAX_FAULTS_SHOWN]
        raise InputError("\n".join([*lines, f"the stations: no contacts name {listed(idle)}"]))
    if faults:
        warn(f"the contacts at {listed([*faults])} are left out: not among the stations")
    if idle:
        warn(f"no contacts name the station {listed(idle)}")
    return [p._replace(station=ids[p.station]) for p in contacts.passes if p.station in ids]
