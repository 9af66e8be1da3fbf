"""The satellites and their passes, whether these are predicted from orbits or read from reports."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from clearing.errors import InputError
from clearing.runtime import Progress
from stargs.inputs.element_sets.catalogue import read_catalogue
from stargs.inputs.files.reading import Reading
from stargs.inputs.files.source import File, Source
from stargs.inputs.market.coverage import at_stations, cut, satellites_of
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.owners import Owners
from stargs.inputs.passes.reports import read_reports
from stargs.inputs.stations.listing import Stations
from stargs.inputs.stations.skylines import with_skylines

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
        passes = at_stations(reported, stations, reading.warn) if stations.ids else reported.passes
        self._passes = sorted(cut(passes, *period, reading.warn) if period else passes)
        self.ids = {satellite for satellite, _ in reported.pairs}
        self.directory = satellites_of(reported, reading.warn)

    def passes(self, satellites: Collection[str]) -> list[Pass]:
        return [each for each in self._passes if each.satellite in satellites]

    def passes_above(self, satellites: Collection[str], elevation_deg: float) -> list[Pass]:
        """Only asked for elevations up to 0, which every reported pass is taken to be above."""
        return self.passes(satellites)


Fleet = PredictedFleet | ReportedFleet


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
