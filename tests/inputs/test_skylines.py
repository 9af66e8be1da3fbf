"""Masks by azimuth."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from benchmarks.passes import TIMESCALE, skyfield_pair
from clearing.errors import InputError
from stargs.building import find_passes
from stargs.inputs.files.source import Meaning, Reading, Source
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import ElementSet, Satellite, Site
from stargs.inputs.skylines import with_skylines
from stargs.inputs.stations import StationFlags, Stations
from tests.inputs.samples import EXAMPLES

START = datetime(2026, 4, 28, tzinfo=UTC)
LOW = ElementSet("low", "1", START, 15.2, 0.001, 97.4, 30.0, 80.0, 10.0, 1e-4)
# A ridge across north, a mast, a valley below the mask, and a cliff.
HILLS = ((20, 18), (60, 2), (99, 6), (100, 70), (103, 70), (104, 6), (200, 6), (200, 30), (330, 9))


@pytest.mark.parametrize(
    ("elements", "site", "hours"),
    [
        (LOW, Site("polar", 78, 15, 400, 5, HILLS), 12),
        (
            LOW._replace(revolutions_per_day=2.006, eccentricity=0.7),
            Site("far", -20, 130, 0, 0, HILLS),
            48,
        ),
    ],
    ids=["low", "elliptical"],
)
def test_passes_agree_with_skyfields_azimuth_and_elevation(elements, site, hours):
    satellite, end = Satellite("craft", elements.satrec()), START + timedelta(hours=hours)
    passes = predict_passes([satellite], [site], START, end)
    unmasked = predict_passes([satellite], [site._replace(skyline=())], START, end)
    assert len(passes) > len(unmasked) > 1
    edges = [edge for each in passes for edge in each[2:] if START < edge < end]
    instants = [edge + timedelta(seconds=side) for edge in edges for side in (-0.5, 0.5)]
    instants += [p.start + (p.end - p.start) * (n + 0.5) / 60 for p in unmasked for n in range(60)]
    orbit, place = skyfield_pair(satellite, site)
    elevation, azimuth, _ = (orbit - place).at(TIMESCALE.from_datetimes(instants)).altaz()
    round_north = [(330 - 360, 9), *HILLS, (20 + 360, 18)]
    masks = np.interp(azimuth.degrees, *zip(*round_north, strict=True)).clip(site.min_elevation_deg)
    seen = [any(each.start <= instant <= each.end for each in passes) for instant in instants]
    assert seen == list(elevation.degrees > masks)


@pytest.fixture
def predict(save):
    def predict(rows=None, mask=5):
        return find_passes(
            orbits=EXAMPLES / "orbits.tle",
            stations=save("stations", "id,lat,lon\nRoof,47,8"),
            horizon=rows and save("hills", f"Station,Azimuth (deg),Elevation (deg)\n{rows}"),
            mask=mask,
            start=START,
            hours=3,
            warn=lambda _: None,
        )

    return predict


def test_the_higher_of_the_mask_and_the_hills_counts(predict):
    assert predict("Roof,0,2\nRoof,180,4") == predict()
    for level, flat in zip(predict("Roof,123,20"), predict(mask=20), strict=True):
        assert max(abs(level.start - flat.start), abs(level.end - flat.end)) < timedelta(
            seconds=0.01
        )


def test_rows_may_come_in_any_order_and_from_any_azimuth(predict):
    expected = predict("Roof,0,10\nRoof,90,30\nRoof,270,5\nRoof,360,10")
    assert predict("Roof,90,30\nroof,-90,5\nRoof,0,10") == expected != predict()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Rood,0,5", 'row 2, column "Station": unknown station "Rood"'),
        ("Roof,400,5", "must be from -360 to 360"),
        ("Roof,0,", "is empty"),
        ("Roof,-90,5\nRoof,300,5", "span more than 360"),
        ("Roof,90,5\nRoof,0,5\nRoof,90,20", "by rising azimuth"),
    ],
)
def test_bad_skylines_are_refused(predict, rows, message):
    with pytest.raises(InputError, match=message):
        predict(rows)


def test_a_lone_station_needs_no_name_and_a_lone_hill_gets_a_warning(save, warned):
    def predict(horizon=None, **options):
        stations = save("stations", "id,lat,lon,altitude_m\nRoof,47,8,400")
        day = {"start": START, "hours": 6, "warn": warned.append, "horizon": horizon}
        return find_passes(orbits=EXAMPLES / "orbits.tle", stations=stations, **day, **options)

    hill = predict(save("hill", "azimuth,elevation\n80,25\n100,25"), mask=5)
    assert "no point in the 340 degrees after azimuth 100" in warned[0]
    assert len(hill) == len(predict(mask=25)) < len(predict(mask=5))


@pytest.fixture
def skyline(save, warned):
    def skyline(content, stations="Roof,47,8", **meanings):
        reading = Reading(
            meanings=[Meaning(*each) for each in meanings.items()], warn=warned.append
        )
        table = save("stations", f"id,lat,lon\n{stations}")
        listed = Stations([table], reading, StationFlags(5, 0), located=True)
        return with_skylines(Source(save("hills", content), reading), listed)[0].skyline

    return skyline


PAIRS = "0 2\n120 12.5\n240 7\n"
SOUTHERN = PAIRS.replace("0 2", "-180 2").replace("120", "-60").replace("240", "60")
SAME = {
    "bare": "# from a survey\n" + PAIRS,
    "bare with commas": PAIRS.replace(" ", ","),
    "bare with decimal commas": PAIRS.replace(" ", ";").replace(".", ","),
    "bare and named": "".join(f"Roof, {line}\n" for line in PAIRS.splitlines()),
    "stk": f"stk.v.12.0\nBEGIN AzElMask\nNumberOfPoints 3\n{PAIRS}END AzElMask",
    "degree signs": PAIRS.replace(" ", "° ").replace("\n", "°\n"),
    "json pairs": "[[0, 2], [120, 12.5], [240, 7]]",
    "json lists": '{"azimuth": [0, 120, 240], "elevation": [2, 12.5, 7]}',
    "titles and spaces": "Azimuth Elevation\n" + PAIRS,
    "an astronomer's titles": "AZ,ALT\n" + PAIRS.replace(" ", ","),
    "pvgis": "A,H_hor\n" + SOUTHERN.replace(" ", ","),
    "pvgis text": "Latitude: 47\n\nA\t\tH_hor\t\tA_sun(w)\n"
    + SOUTHERN.replace(" ", "\t\t").replace("\n", "\t\t9\n")
    + "\nA: Azimuth",
    "pvgis json": json.dumps(
        {
            "outputs": {
                "horizon_profile": [
                    {"A": a, "H_hor": h} for a, h in map(str.split, SOUTHERN.splitlines())
                ],
                "winter_solstice": [{"A_sun(w)": 0}],
            }
        }
    ),
    "said to be from the south": "# azimuth from south\n" + SOUTHERN,
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_skyline_whichever_program_wrote_it(skyline, warned, content):
    assert (skyline(content), warned) == (((0, 2), (120, 12.5), (240, 7)), [])


def test_negative_azimuths_with_no_stated_zero_get_a_warning(skyline, warned):
    assert skyline(SOUTHERN)[0] == (-180, 2)
    assert "taken as clockwise from north" in warned[0]


def test_sectors_are_level_and_may_overlap_or_run_through_north(skyline):
    steps = ((0, 9), (20, 9), (20, 30), (40, 30), (40, 30), (90, 30), (90, -90), (300, -90))
    for titles in ("from,to,el", "Azimuth start,Azimuth end,Mask", "az_min,az_max,min_elevation"):
        assert skyline(f"{titles}\n300,40,9\n20,90,30") == (*steps, (300, 9), (360, 9))
    assert min(height for _, height in skyline("from,to,el\n0,179,9\n180,359,4")) == 4


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("von,bis,el\n0,90,5\n90,360,9", {"von": "azimuth_deg"}, '--column "bis=azimuth_end_deg"'),
        ("# counterclockwise\n" + PAIRS, {}, "Convert them to degrees clockwise"),
        ("az,zenith\n0,80", {"zenith": "elevation_deg"}, 'but "zenith"'),
        ("# angles in radians\naz,el\n0,0.1", {}, '"radians", which would be ignored'),
        ("# angles in radians\n0 0.1", {}, '"radians", which would be ignored'),
        (PAIRS + "300", {}, "line 4: .* is not an azimuth and an elevation"),
        ("0 90 5\n90 360 9", {}, "Write it as CSV with those columns"),
        ("0,90,5\n90,360,9", {}, "Write it as CSV with those columns"),
        ("azimuth,width,el\n0,90,5", {}, "two columns az_start and az_end"),
        ("azimuth,el\n0-90,5", {}, "two columns az_start and az_end"),
        (SAME["stk"].replace("240 7\n", ""), {}, "states 3 points, but lists 2"),
        (PAIRS, {"stations": "Roof,47,8\nYard,47,9"}, "Put its name first in each row"),
    ],
    ids=range(12),
)
def test_a_skyline_in_doubt_is_refused(skyline, content, options, message):
    with pytest.raises(InputError, match=message):
        skyline(content, **options)
