"""Markets on antennas: their stations, and the rates of their links."""

import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pytest

from benchmarks.passes import elevations_deg
from clearing.errors import InputError
from stargs.inputs.element_sets.catalogue import read_catalogue
from stargs.inputs.files.source import Reading
from stargs.inputs.orbits.records import Site
from tests.inputs.samples import DISHES, EXAMPLES, one_task

START = datetime(2026, 4, 28, tzinfo=UTC)
POOLED = "id,bandwidth_mbps\nNorth,150\nSouth,200"


def timing(market):
    return [(s.antennas, s.setup_seconds, s.min_contact_seconds) for s in market.stations]


def slot_bytes(market, link):
    """What each slot of a link carries, by the format's own formula."""
    bandwidth = next(s.bandwidth_mbps for s in market.stations if s.id == link.station)
    full = Fraction(bandwidth) * Fraction(link.efficiency) * market.slot_seconds * 125_000
    shares = {slot: share for a, b, share in link.profile for slot in range(a, b + 1)}
    slots = (slot for a, b in link.windows for slot in range(a, b + 1))
    return {slot: math.floor(full * Fraction(shares.get(slot, 1))) for slot in slots}


def test_antennas_by_column_or_flag_make_the_second_format(build, warned):
    assert timing(build(stations=DISHES)) == [(2, 90, 180), (1, 0, 0)]
    flags = {"antennas": 3, "setup_seconds": "29.5", "min_contact_seconds": 120}
    assert timing(build(stations=POOLED, **flags)) == [(3, 30, 120)] * 2
    assert timing(build(stations=DISHES.replace("1,0,0", ",,"), **flags)) == [
        (2, 90, 180),
        (3, 30, 120),
    ]
    assert not warned
    assert build(stations=POOLED, antennas=1).format == "stargs.market/2"
    assert warned[0].endswith("defaults used: setup_seconds = 0, min_contact_seconds = 0")


def test_without_antennas_the_market_is_pooled_and_says_what_it_left(build, warned):
    assert build(stations=DISHES, column="antennas=ignore") == build(stations=POOLED)
    assert warned[0].endswith(
        'without a number of antennas: "setup_seconds", "min_contact_seconds"'
    )


@pytest.mark.parametrize("title", ["antennas", "Dishes"])
def test_antennas_that_are_only_described_leave_the_market_pooled(build, warned, title):
    stations = f'id,bandwidth_mbps,{title}\nNorth,150,"3.7 m, 7.3 m"\nSouth,200,Yagi'
    assert build(stations=stations) == build(stations=POOLED)
    assert f'not read: "{title}"' in warned[0]
    assert "NAME is antennas or" in warned[0]


@pytest.mark.parametrize(
    ("stations", "options", "message"),
    [
        (DISHES.replace("150,2", "150,1.5"), {}, 'row 2, column "antennas": must be a whole'),
        (DISHES.replace("150,2", "150,0"), {}, "must be from 1 to 64"),
        (DISHES.replace("150,2", "150,"), {}, 'row 2, column "antennas": is empty'),
        (DISHES.replace(",90,", ",-1,"), {}, 'column "setup_seconds": must be from 0'),
        (DISHES.replace("setup_seconds", "Setup (min)"), {}, "expected unit"),
        (DISHES.replace("setup_seconds", "setup_minutes"), {}, "expected unit"),
        (DISHES.replace("North", ",Mbps,,min,min,\nNorth"), {}, "row 2"),
        (DISHES.replace("bands", "Setup unit").replace("S/X", "min"), {}, "would be ignored"),
        (DISHES.replace("S/X", "S uplink / X downlink"), {}, "not a list of bands"),
        (DISHES.replace("S/X", "8.2 GHz"), {}, "not a list of bands"),
        (POOLED, {"antennas": "two"}, "--antennas: must be a number"),
        (POOLED, {"setup_seconds": 60}, "--setup-seconds is for a market on antennas"),
        (POOLED, {"radios": EXAMPLES / "radios.csv"}, "--radios is for a market on antennas"),
    ],
)
def test_bad_antennas_are_refused(build, stations, options, message):
    with pytest.raises(InputError, match=message):
        build(stations=stations, **options)


@pytest.mark.parametrize(
    ("rows", "mbps"),
    [
        ("100,", {"North": 100, "South": 100}),
        ("175,x", {"North": 150, "South": 175}),
        ("50,S", {"North": 50}),
        ("50,S-band (2.2 GHz)", {"North": 50}),
        ("50,any", {"North": 50, "South": 50}),
        ("50,laser\nDove 1,20,S X", {"North": 20, "South": 20}),
        ("70,S\nDove 1,10,X", {"North": 70, "South": 10}),
    ],
)
def test_a_link_needs_a_band_and_runs_at_the_lower_rate_to_the_byte(build, save, rows, mbps):
    market = build(
        stations=DISHES, radios=save("radios", f"satellite,rate_mbps,band\nDove 1,{rows}")
    )
    carried = {link.station: set(slot_bytes(market, link).values()) for link in market.links}
    assert carried == {station: {rate * 60 * 125_000} for station, rate in mbps.items()}


def test_each_band_of_a_row_has_its_own_steps_and_an_empty_band_is_named(build, save, warned):
    def carried(rows):
        market = build(
            one_task(satellite="HERON-1"),
            "id,lat,lon,bandwidth_mbps,antennas,bands\nNorth,78,15,300,1,X",
            orbits=(EXAMPLES / "orbits.tle").read_text(),
            radios=save("r", f"satellite,band,from_elevation_deg,rate_mbps\n{rows}"),
        )
        return slot_bytes(market, market.links[0])

    expected = carried("HERON-1,X,10,100\nHERON-1,X,20,50")
    assert len(set(expected.values())) == 2
    assert carried("HERON-1,X,0,0\nHERON-1,S/X,10,100\nHERON-1,X,20,50") == expected
    carried("HERON-1,X,0,50\nHERON-1,,20,100")
    assert warned[-1].endswith("defaults used: band = any in 1 row")


def test_an_efficiency_scales_a_radio(build, save):
    radios, shares = (
        save("r", "satellite,rate_mbps\nLark,100"),
        save("e", "satellite,efficiency\nLark,30%"),
    )
    market = build(one_task(), DISHES, radios=radios, efficiency=shares)
    assert slot_bytes(market, market.links[0])[0] == 30 * 60 * 125_000


def test_what_radios_leave_open_or_rule_out_is_said(build, save, warned):
    radios = save("radios", "satellite,rate_mbps,band\nDove 1,50,Ka")
    assert build(stations=DISHES, radios=radios).links == ()
    assert warned.pop(0) == '--radios: no station lists the band "KA"'
    assert "in a band and at an elevation that its radios can use, so 1 task will" in warned[0]
    assert build(one_task(), DISHES.replace("S/X", ""), radios=radios).links[0].efficiency == 1
    assert 'no bands are listed for "North"' in warned[1]
    assert '--radios lacks "Lark"' in warned[2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Lark,50,\nLark,60,", "row 3.*repeats the satellite, band and elevation of row 2"),
        ("Gull,50,", 'unknown satellite "Gull"'),
        ("Lark,-1,", "must be positive"),
        ("Lark,50,10", "needs --orbits"),
    ],
)
def test_bad_radios_are_refused(build, save, rows, message):
    with pytest.raises(InputError, match=message):
        build(stations=DISHES, radios=save("r", f"satellite,rate_mbps,from_elevation_deg\n{rows}"))


def test_each_slot_has_the_rate_of_its_lowest_elevation_by_skyfield(build, save):
    steps = {10: 50, 20: 100, 35: 400, 60: 70}
    rows = "".join(f"HERON-1,{mbps},{degrees}\n" for degrees, mbps in steps.items())
    market = build(
        one_task(satellite="HERON-1"),
        "id,lat,lon,bandwidth_mbps,antennas\nNorth,78,15,300,1",
        orbits=(EXAMPLES / "orbits.tle").read_text(),
        radios=save("radios", f"satellite,rate_mbps,from_elevation_deg\n{rows}"),
        slot_seconds=30,
        hours=12,
    )
    catalogue = read_catalogue([EXAMPLES / "orbits.tle"], Reading(), START, START)
    edges = [START + timedelta(seconds=30 * slot) for slot in range(market.slots + 1)]
    degrees = elevations_deg(*catalogue.satellites(["HERON-1"]), Site("North", 78, 15), edges)
    expected = {
        slot: min(steps[max(step for step in steps if step <= lowest)], 300) * 30 * 125_000
        for slot in range(market.slots)
        if (lowest := min(degrees[slot : slot + 2])) >= 10
    }
    assert len(set(expected.values())) == 4
    assert slot_bytes(market, market.links[0]) == expected
