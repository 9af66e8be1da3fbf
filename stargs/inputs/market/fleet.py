"""The satellites and their passes, whether these are predicted from orbits or read from reports."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from clearing.errors import InputError, quoted
from clearing.runtime import Progress, collector_paused
from stargs.inputs.element_sets.catalogue import read_catalogue
from stargs.inputs.files.source import MAX_FAULTS_SHOWN, File, Reading, Source
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.owners import Owners
from stargs.inputs.passes.reports import Reported, read_reports
from stargs.inputs.skylines import with_skylines
from stargs.inputs.stations import Stations
from stargs.inputs.values.names import Directory, Warn, listed

Period = tuple[datetime, datetime]


class PassFiles(NamedTuple):
    """The flags that say where passes come from."""

    orbits: list[File]
    skylines: File | None
    reports: list[File]
    satellite_names: list[str]
    station_names: list[str]

    def check(self, has_geometry: bool) -> None:
        if bool(self.orbits) == bool(self.reports):
            raise InputError("give either --orbits or --contacts")
        if self.orbits and (self.satellite_names or self.station_names):
            raise InputError(
                "--satellite and --station name the sections of --contacts, not --orbits"
            )
        if self.reports and (has_geometry or self.skylines is not None):
            raise InputError(
                "--mask, --altitude-m and --horizon need --orbits; the passes of --contacts are "
                "used as they are"
            )


class PredictedFleet:
    def __init__(
        self,
        files: PassFiles,
        stations: Stations,
        period: Period,
        reading: Reading,
        progress: Progress,
    ) -> None:
        self._period, self._warn, self._progress = period, reading.warn, progress
        self._sites = stations.sites
        if files.skylines is not None:
            self._sites = with_skylines(Source(files.skylines, reading), stations)
        self._catalogue = read_catalogue(files.orbits, reading, *period)
        self.ids, self.directory = set(self._catalogue.by_id), self._catalogue.directory

    def passes(self, satellites: Collection[str]) -> list[Pass]:
        fleet = self._catalogue.satellites(satellites)
        return predict_passes(
            fleet, self._sites, *self._period, warn=self._warn, progress=self._progress
        )

    def passes_above(self, satellites: Collection[str], elevation_deg: float) -> list[Pass]:
        """As if every station had this mask and no hills."""
        sites = [site._replace(min_elevation_deg=elevation_deg, skyline=()) for site in self._sites]
        fleet = self._catalogue.satellites(satellites)
        # Whatever there is to warn of, `passes` has.
        return predict_passes(fleet, sites, *self._period, warn=lambda _: None)


class ReportedFleet:
    def __init__(
        self, files: PassFiles, stations: Stations, period: Period | None, reading: Reading
    ) -> None:
        owners = Owners(files.satellite_names, files.station_names, stations.ids)
        reported = read_reports(files.reports, reading, owners)
        passes = at_stations(reported, stations, reading) if stations.ids else reported.passes
        self._passes = sorted(cut(passes, *period, reading.warn) if period else passes)
        self.ids = {satellite for satellite, _ in reported.pairs}
        self.directory = satellites_of(reported, reading)

    def passes(self, satellites: Collection[str]) -> list[Pass]:
        return [each for each in self._passes if each.satellite in satellites]

    def passes_above(self, satellites: Collection[str], elevation_deg: float) -> list[Pass]:
        """Only asked for elevations up to 0, which every reported pass is taken to be above."""
        return self.passes(satellites)


Fleet = PredictedFleet | ReportedFleet


@collector_paused()
def read_fleet(
    files: PassFiles,
    stations: Stations,
    period: Period | None,
    reading: Reading,
    progress: Progress,
) -> Fleet:
    if files.reports:
        return ReportedFleet(files, stations, period, reading)
    if not (stations.ids and period):
        raise InputError("--orbits needs --stations, --start and --hours")
    return PredictedFleet(files, stations, period, reading, progress)


def cut(passes: list[Pass], start: datetime, end: datetime, warn: Warn) -> list[Pass]:
    inside = [
        each
        if start <= each.start and each.end <= end
        else each._replace(start=max(each.start, start), end=min(each.end, end))
        for each in passes
        if each.end > start and each.start < end
    ]
    if passes and not inside:
        first, last = min(each.start for each in passes), max(each.end for each in passes)
        warn(f"no pass is in the horizon; they run from {first:%F %R} to {last:%F %R} UTC")
    return inside


def satellites_of(reported: Reported, reading: Reading) -> Directory:
    ids, contacts = sorted({name for name, _ in reported.pairs}), reading.flag("--contacts")
    advice = (
        f"If the name is right, it never passes in {contacts}: add a row for it there whose start "
        "and end are equal"
    )
    directory = Directory("satellite", ids, advice=advice)
    for group in directory.lookalikes():
        reading.warn(f"{contacts} names {listed(group)}, which count as different satellites")
    others = reported.second_names.of["satellite"]
    directory.add_second_names((other, name) for name in ids for other in others[name])
    return directory


def at_stations(reported: Reported, stations: Stations, reading: Reading) -> list[Pass]:
    """The passes over the listed stations, under their ids in the list."""
    ids, faults, contacts, warn = {}, {}, reading.flag("--contacts"), reading.warn
    spellings = defaultdict(list)
    for name in sorted({station for _, station in reported.pairs}):
        names = [name, *sorted(reported.second_names.of["station"][name])]
        try:
            ids[name] = stations.directory.find(
                next(filter(stations.directory.meanings, names), name)
            )
            spellings[ids[name]].append(name)
        except ValueError as error:
            faults[name] = f"{contacts}: {error}"
    idle = sorted(set(stations.ids) - set(spellings))
    # A report may cover more stations than are for sale. Strays on both sides mean a misspelling.
    if faults and idle:
        lines = [*faults.values()][:MAX_FAULTS_SHOWN]
        lines.append(f"{reading.flag('--stations')}: no pass is over {listed(idle)}")
        raise InputError("\n".join(lines))
    if faults:
        warn(f"the passes over {listed(faults)} are left out: not among the stations")
    if idle:
        warn(f"{contacts} does not name the station {listed(idle)}")
    for station, names in spellings.items():
        if len(names) > 1:
            warn(f"{contacts} names {listed(names)}, which count as one station, {quoted(station)}")
    return [
        Pass(name, ids[at], start, end) for name, at, start, end in reported.passes if at in ids
    ]
