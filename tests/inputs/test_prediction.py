from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.passes import compare, elevations_deg, skyfield_passes
from clearing.errors import LimitError
from stargs.inputs.market.links import links_from_passes
from stargs.inputs.orbits.prediction import predict_passes
from stargs.inputs.orbits.records import ElementSet, Pass, Satellite, Site

START = datetime(2026, 4, 28, tzinfo=UTC)
END = START + timedelta(days=1)
SECOND = timedelta(seconds=1)
SITE = Site("north", 61.0, 24.0, 300.0, 5.0)
LOW = ElementSet("low", "1", START, 15.2, 0.001, 97.4, 30.0, 80.0, 10.0, 1e-4)


def satellite(**changes):
    return Satellite("craft", LOW._replace(**changes).satrec())


def predict(craft, site=SITE, start=START, end=END):
    warnings = []
    return predict_passes([craft], [site], start, end, warn=warnings.append), warnings


def assert_true_to_elevations(craft, site, passes, end=END):
    """Skyfield's elevation crosses the mask at each edge, and at none of many other instants."""
    edges = [(each.start, 1) for each in passes if each.start > START]
    edges += [(each.end, -1) for each in passes if each.end < end]
    instants = [edge + side * SECOND / 2 for edge, _ in edges for side in (-1, 1)]
    instants += [START + (end - START) * (step + 0.5) / 400 for step in range(400)]
    clearance = elevations_deg(craft, site, instants) - site.min_elevation_deg
    for instant, degrees in zip(instants, clearance, strict=True):
        # Skyfield also knows the Earth's uneven rotation, which is worth this much.
        if abs(degrees) > 1e-3:
            assert (degrees > 0) == any(each.start <= instant <= each.end for each in passes)


def test_edges_agree_with_skyfield():
    fleet = [Satellite(str(n), LOW._replace(inclination_deg=n).satrec()) for n in (0, 53, 97, 140)]
    sites = [
        SITE,
        Site("pole", -90, 0),
        Site("equator", 0, 180, 4000, -1),
        Site("high", 40, 9, 0, 60),
    ]
    passes = predict_passes(fleet, sites, START, END)
    widest, unmatched = compare(passes, skyfield_passes(fleet, sites, START, END)[0])
    assert len(passes) > 50
    assert widest < 0.5
    assert not unmatched


def test_a_pass_in_progress_is_cut_at_the_horizon():
    whole = predict(satellite())[0][1]
    start, end = whole.start + 7 * SECOND, whole.end - 7 * SECOND
    assert predict(satellite(), start=start, end=end)[0] == [whole._replace(start=start, end=end)]
    assert predict(satellite(), start=whole.end - SECOND)[0][0].end == whole.end
    assert predict(satellite(), end=whole.start + SECOND)[0][-1].start == whole.start


@pytest.mark.parametrize("seconds", [1, 59, 61, 119.5, -1])
def test_moving_the_start_moves_no_pass(seconds):
    assert predict(satellite(), start=START + seconds * SECOND) == predict(satellite())


@pytest.mark.parametrize("index", range(5))
def test_a_grazing_pass_of_a_few_seconds_is_found(index):
    craft = satellite()
    whole = predict(craft)[0][index]
    middle = whole.start + (whole.end - whole.start) / 2
    instants = [middle + step * SECOND / 2 for step in range(-20, 21)]
    elevations = elevations_deg(craft, SITE, instants)
    peak = int(np.argmax(elevations))
    for mask, count in ((elevations[peak + 6], 1), (elevations[peak] + 0.05, 0)):
        passes, _ = predict(craft, SITE._replace(min_elevation_deg=mask), whole.start, whole.end)
        assert len(passes) == count
        assert all(3 < (each.end - each.start) / SECOND < 9 for each in passes)


def test_a_geostationary_satellite_never_sets_or_never_rises():
    craft = satellite(revolutions_per_day=1.0027, inclination_deg=0.05, bstar=0)
    sites = [Site(str(longitude), 0, longitude) for longitude in (-96, 84)]
    assert predict_passes([craft], sites, START, END) == [Pass("craft", "-96", START, END)]


def test_a_dip_below_the_mask_between_samples_splits_a_pass():
    craft = satellite(revolutions_per_day=1.0027, inclination_deg=15, bstar=0)
    site = Site("under", 40, -96)
    low, high = 0.0, 60.0
    for _ in range(26):  # the lowest mask that the satellite ever goes under
        site = site._replace(min_elevation_deg=(low + high) / 2)
        if len(predict(craft, site)[0]) == 1:
            low = site.min_elevation_deg
        else:
            high = site.min_elevation_deg
    before, after = predict(craft, site._replace(min_elevation_deg=high))[0]
    assert after.start - before.end < 10 * SECOND


@settings(max_examples=12)
@given(
    orbit=st.sampled_from([(2.006, 0.74), (2.27, 0.725), (0.3, 0.9), (6.0, 0.4), (16.2, 0.001)]),
    inclination=st.integers(0, 120),
    perigee=st.integers(0, 359),
    latitude=st.integers(-70, 70),
)
def test_elliptical_and_very_low_orbits(orbit, inclination, perigee, latitude):
    craft = satellite(
        revolutions_per_day=orbit[0],
        eccentricity=orbit[1],
        inclination_deg=inclination,
        perigee_deg=perigee,
        bstar=0,
    )
    site = Site("site", latitude, perigee)
    passes, warnings = predict(craft, site)
    assert not warnings
    assert_true_to_elevations(craft, site, passes)


def test_a_satellite_has_passes_until_it_decays():
    craft = satellite(revolutions_per_day=16.3, bstar=2e-3)
    site = Site("pole", 85, 0, 0, 0)
    passes, [warning] = predict(craft, site, end=START + timedelta(days=10))
    assert warning.startswith('"craft" has no passes after')
    assert "decayed" in warning
    assert passes
    assert all(f"{each.end:%F %R}" <= warning.split("after ")[1] for each in passes)
    assert_true_to_elevations(craft, site, passes, passes[-1].end)


def test_stale_elements_that_sgp4_accepts_give_no_passes():
    craft = satellite(revolutions_per_day=15.9, bstar=5e-3)
    code, position, _ = craft.elements.sgp4_tsince(200 * 1440)
    assert code == 0
    assert np.linalg.norm(position) > 100_000
    start = START + timedelta(days=200)
    passes, warnings = predict(craft, start=start, end=start + timedelta(days=1))
    assert not passes
    assert "201 days from the horizon" in warnings[0]
    assert '"craft" has no passes' in warnings[1]
    assert "its elements are stale, or" in warnings[1]


def test_a_decayed_satellite_does_not_return_when_sgp4_lifts_it_again():
    craft = satellite(revolutions_per_day=15.9, bstar=5e-3)

    def looks_alive(hour):
        code, position, _ = craft.elements.sgp4_tsince(hour * 60)
        return code == 0 and 6500 < np.linalg.norm(position) < 7000

    hour = next(h for h in range(15 * 24, 60 * 24) if looks_alive(h) and looks_alive(h + 2))
    start = START + timedelta(hours=hour + 0.5)
    everywhere = SITE._replace(min_elevation_deg=-90)
    passes, warnings = predict(craft, everywhere, start, start + timedelta(hours=1))
    assert not passes
    assert "decayed" in warnings[-1]


def test_a_horizon_past_the_limit_is_refused():
    with pytest.raises(LimitError, match="366 days"):
        predict(satellite(), end=START + timedelta(days=367))


@given(st.lists(st.tuples(st.integers(-40, 400), st.integers(0, 130)), max_size=5))
def test_a_link_has_just_the_slots_wholly_inside_passes(spans):
    passes = [Pass("a", "b", START + at * SECOND, START + (at + n) * SECOND) for at, n in spans]
    seen = {second for at, length in spans for second in range(at, at + length)}
    expected = [slot for slot in range(12) if seen >= set(range(30 * slot, 30 * slot + 30))]
    links = links_from_passes(passes, START, 30, 12)
    assert [s for link in links for a, b in link.windows for s in range(a, b + 1)] == expected
