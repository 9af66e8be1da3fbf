"""Masks by azimuth."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from benchmarks.passes import TIMESCALE, skyfield_pair
from clearing.errors import InputError
from stargs.building import find_passes
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import ElementSet, Satellite, Site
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
