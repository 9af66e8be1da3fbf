"""Pass prediction: its speed and its answers against Skyfield's, then a large fleet.

python -m benchmarks.passes [--orbits FILE --stations FILE --start TIME]

Without files, it makes up a fleet of 136 satellites and 12 stations.
"""

import argparse
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

from skyfield.api import EarthSatellite, load, wgs84

from stargs.inputs.element_sets.catalogue import read_catalogue
from stargs.inputs.files.source import Reading
from stargs.inputs.market.arguments import period
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import Pass
from stargs.inputs.stations import Stations

TIMESCALE = load.timescale()
_RISE, _CULMINATION, _SET = range(3)


def skyfield_pair(satellite, site):
    place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.altitude_m)
    return EarthSatellite.from_satrec(satellite.elements, TIMESCALE), place


def elevations_deg(satellite, site, instants):
    orbit, place = skyfield_pair(satellite, site)
    return (orbit - place).at(TIMESCALE.from_datetimes(instants)).altaz()[0].degrees


def skyfield_passes(fleet, sites, start, end):
    """Skyfield's passes, and the processor seconds spent in `find_events` alone."""
    passes, seconds = [], 0.0
    horizon = TIMESCALE.from_datetimes([start, end])
    for satellite, site in ((satellite, site) for satellite in fleet for site in sites):
        orbit, place = skyfield_pair(satellite, site)
        began = time.process_time()
        times, events = orbit.find_events(place, *horizon, site.min_elevation_deg)
        seconds += time.process_time() - began
        edges = [(t, e) for t, e in zip(times, events, strict=True) if e != _CULMINATION]
        if edges:
            in_progress = edges[0][1] == _SET
        else:
            in_progress = elevations_deg(satellite, site, [start])[0] > site.min_elevation_deg
        instants = [*[start] * int(in_progress), *(t.utc_datetime() for t, _ in edges), end]
        spans = zip(instants[::2], instants[1::2], strict=False)
        passes += [Pass(satellite.name, site.name, *span) for span in spans]
    return passes, seconds


def compare(passes, others):
    """Among passes of 10 s or more: the widest gap between edges, and those without one match."""
    widest, unmatched = timedelta(0), []
    for ours, theirs in ((passes, others), (others, passes)):
        by_pair = defaultdict(list)
        for each in theirs:
            by_pair[each[:2]].append(each)
        for each in (each for each in ours if each.end - each.start >= timedelta(seconds=10)):
            twins = [o for o in by_pair[each[:2]] if o.start < each.end and each.start < o.end]
            if len(twins) == 1:
                widest = max(widest, abs(each.start - twins[0].start), abs(each.end - twins[0].end))
            else:
                unmatched.append(each)
    return widest.total_seconds(), unmatched


def made_up_files(folder, satellites, stations, start):
    """Sun-synchronous orbits from 450 to 600 km, and sites spread evenly over the globe."""
    orbits, sites = folder / f"{satellites}-orbits.csv", folder / f"{stations}-stations.csv"
    titles = "OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE"
    orbits.write_text(
        f"{titles},ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
        + "".join(
            f"sat-{n},{start},{14.9 + n % 50 / 100:.2f},0.001,97.5,{n * 37 % 360},0,"
            f"{n * 101 % 360},0.0002\n"
            for n in range(satellites)
        )
    )
    latitudes = (math.degrees(math.asin((2 * n + 1) / stations - 1)) for n in range(stations))
    rows = (f"site-{n},{latitude:.2f},{n * 137.5 % 360}\n" for n, latitude in enumerate(latitudes))
    sites.write_text("id,latitude,longitude\n" + "".join(rows))
    return orbits, sites


def against_skyfield(orbits, stations, start, end):
    catalogue = read_catalogue([orbits], Reading(), start, end)
    fleet = catalogue.satellites(catalogue.by_id)
    sites = Stations([stations], Reading(), located=True).sites
    began = time.process_time()
    passes = predict_passes(fleet, sites, start, end)
    seconds = time.process_time() - began
    others, skyfield_seconds = skyfield_passes(fleet, sites, start, end)
    widest, unmatched = compare(passes, others)
    ratio = skyfield_seconds / seconds
    print(f"{len(fleet):,} satellites, {len(sites)} stations, one day: {len(passes):,} passes")
    print(f"  {seconds:.2f} s of processor time, Skyfield {skyfield_seconds:.2f} s: {ratio:.0f}x")
    print(f"  edges within {widest:.3f} s; {len(unmatched)} passes of 10 s or more differ")
    return {"20 times Skyfield's speed": ratio >= 20, "agreement": widest <= 0.5 and not unmatched}


def large_fleet(folder, start):
    orbits, stations = made_up_files(folder, 1000, 48, start)
    flags = ["--orbits", orbits, "--stations", stations, "--start", str(start), "--hours", "24"]
    began = time.perf_counter()
    command = [sys.executable, "-m", "stargs", "passes", *flags]
    rows = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[1:]
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"1,000 satellites, 48 stations, one day, the whole command: {len(rows):,} passes")
    print(f"  {seconds:.1f} s, {megabytes:.0f} MB")
    served = {row.partition(b",")[0] for row in rows}
    return {
        "15 s": seconds <= 15,
        "1 GB": megabytes <= 1000,
        "every satellite": len(served) == 1000,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orbits", type=Path)
    parser.add_argument("--stations", type=Path)
    parser.add_argument("--start", default="2026-04-28")
    options = parser.parse_args()
    start, end = period(options.start, 24, Reading())
    with tempfile.TemporaryDirectory() as folder:
        orbits, stations = made_up_files(Path(folder), 136, 12, start)
        met = against_skyfield(options.orbits or orbits, options.stations or stations, start, end)
        met |= large_fleet(Path(folder), start)
    if missed := [target for target, is_met in met.items() if not is_met]:
        sys.exit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
