"""Generated markets."""

import json
import math
from collections import Counter
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pytest

from clearing.documents.writing import to_json
from clearing.errors import InputError
from stargs.evaluation import generate
from stargs.inputs.orbits.records import walker_delta
from stargs.study.markets.defaults import PRESETS
from stargs.study.markets.geometry import START
from stargs.study.markets.scenario import Scenario
from tests.support import call_stargs


def test_walker_orbits_have_the_height_tilt_and_spacing_asked_for():
    nodes, latitude_arguments = [], []
    for _, elements in walker_delta(3, 4, 800, 60, START):
        _, position, velocity = elements.sgp4(2_461_041.5, 0)  # START
        normal = np.cross(position, velocity)
        normal /= np.linalg.norm(normal)
        node = np.cross([0, 0, 1], normal)
        assert np.linalg.norm(position) - 6378 == pytest.approx(800, abs=15)
        assert math.degrees(math.acos(normal[2])) == pytest.approx(60, abs=0.1)
        nodes.append(math.atan2(node[1], node[0]))
        latitude_arguments.append(math.atan2(np.cross(normal, node) @ position, node @ position))
    assert list(np.degrees(nodes).round() % 360) == [0] * 4 + [120] * 4 + [240] * 4
    assert list(np.degrees(latitude_arguments).round() % 360) == [
        30 * plane + 90 * place for plane in range(3) for place in range(4)
    ]


def test_defaults_are_the_papers_table():
    market = generate()
    assert (market.slots, market.slot_seconds, len(market.tasks)) == (1440, 60, 300)
    assert [station.bandwidth_mbps for station in market.stations] == [80] * 6
    assert len({link.satellite for link in market.links}) == 24
    tasks = generate(tasks=3000).tasks
    for values, low, high in (
        ([task.size_gb for task in tasks], 5, 20),
        ([task.bid for task in tasks], 50, 100),
        ([task.deadline - task.arrival for task in tasks], 30, 90),
    ):
        assert low <= min(values) < low + 0.2
        assert high - 0.2 < max(values) <= high


def test_passes_last_as_long_as_the_geometry_allows():
    def longest_minutes(**parameters):
        links = generate(tasks=0, **parameters).links
        return max(last - first + 1 for link in links for first, last in link.windows)

    # Overhead, from horizon to horizon: 19.9 minutes at 1,200 km and 12.2 at 550, before the
    # Earth's turning adds up to 7%.
    assert longest_minutes() in (20, 21)
    assert longest_minutes(altitude_km=550) in (12, 13)
    assert longest_minutes(mask=30) < 10


def test_a_seed_fixes_the_market_and_a_parameter_changes_only_its_own_column():
    assert generate(seed=1) == generate(seed=1) != generate(seed=2)
    assert generate(tasks=500).tasks[:300] == generate().tasks
    flat = generate(bid=(7, 7)).tasks
    assert flat == tuple(task.model_copy(update={"bid": Decimal(7)}) for task in generate().tasks)


def test_unequal_stations_keep_the_mean():
    bandwidths = [s.bandwidth_mbps for s in generate(bandwidth_spread=0.5).stations]
    assert sorted(bandwidths) == [40, 56, 72, 88, 104, 120]
    assert generate(bandwidth_spread=0.5, stations=1).stations[0].bandwidth_mbps == 80


@pytest.mark.parametrize("share", [0, 0.7])
def test_bursts_gather_their_share_round_three_peaks(share):
    arrivals = np.array([task.arrival for task in generate(tasks=6000, burst_share=share).tasks])
    for peak in (240, 720, 1200):
        near = np.mean(abs(arrivals - peak) < 90)
        assert near == pytest.approx(share / 3 + (1 - share) * 180 / 1440, abs=0.02)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"tasks": 10**6 + 1}, "tasks: must be a whole number from 0 to 1,000,000"),
        ({"tasks": 2.5}, "tasks: must be a whole number"),
        ({"seed": -1}, "seed: must be"),
        ({"altitude_km": math.nan}, "altitude_km: must be a number from 200"),
        ({"bid": 50}, "bid: must be two numbers"),
        ({"size_gb": (0, 1)}, "size_gb: must be a number from 0.01"),
        ({"planes": 200, "satellites_per_plane": 200}, "40,000 satellites"),
        ({"slots": 10**6}, "at most 366 days"),
        ({"preset": "week"}, 'preset: "week" is not one of antennas-900, '),
        ({"setup_seconds": 60}, "setup_seconds: applies only to antennas"),
        ({"minutes_share": 0.5}, "minutes_share: applies only to antennas"),
        ({"antennas": 1, "minutes": (1, 2)}, "minutes: applies only to tasks of minutes"),
        ({"named_stations": 3}, "named_stations: applies only to tasks that name stations"),
        ({"customers": 25}, "customers: each needs a satellite, and there are 24"),
        ({"last_arrival": 1440}, "last_arrival: is past the horizon's last slot, 1439"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        generate(**parameters)


def test_every_parameter_is_a_flag():
    parameters = {
        **{"seed": 4, "tasks": 20, "planes": 2, "satellites_per_plane": 3, "stations": 2},
        **{"slots": 500, "slot_seconds": 30, "bandwidth_mbps": 123.5, "size_gb": (1, 2.5)},
        **{"bid": (3, 4), "slack_slots": (5, 6), "altitude_km": 700, "inclination_deg": 98},
        **{"mask": 5, "efficiency": 1.5, "reserve": 3.5, "bandwidth_spread": 0.2},
        **{"burst_share": 0.7, "peaks": 2, "peak_width_slots": 9, "last_arrival": 400},
        **{"radios": 2, "antennas": 3, "setup_seconds": 45, "min_contact_seconds": 100},
        **{"rate_steps_deg": (10, 20), "rate_shares": (0.5, 0.75)},
        **{"customers": 2, "minutes_share": 0.5, "minutes": (2, 4), "bid_per_minute": (9, 11.5)},
        **{"reserve_per_minute": 1.5, "named_share": 0.5, "named_stations": 1},
    }
    assert parameters.keys() == Scenario.model_fields.keys()
    flags = []
    for name, value in parameters.items():
        flags += [f"--{name.replace('_', '-')}", *(value if isinstance(value, tuple) else [value])]
    result = call_stargs("generate", *flags)
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout) == json.loads(to_json(generate(**parameters)))


def test_the_command_names_a_bad_flag():
    result = call_stargs("generate", "--size-gb", 20, 5)
    assert result.returncode == 2
    assert result.stderr == "error: --size-gb: 20 to 5 runs backwards; put the low end first\n"


@pytest.mark.parametrize("name", Scenario.model_fields)
@pytest.mark.parametrize("value", ["7", -1, (-1, 0)])
def test_every_parameter_says_what_it_may_be(name, value):
    with pytest.raises(InputError, match=f"^{name}: must be (a whole number|a number|two numbers)"):
        generate(**{name: value})


def test_an_unknown_keyword_is_a_type_error_and_numpys_numbers_are_numbers():
    assert generate(seed=np.int64(1), reserve=np.float32(50)) == generate(seed=1)
    with pytest.raises(TypeError, match="'task'"):
        generate(task=1)


def test_a_typed_flag_overrides_the_preset_even_with_its_default():
    result = call_stargs("generate", "--preset", "geo-10k", "--tasks", 300)
    market = json.loads(result.stdout)
    assert (len(market["tasks"]), len(market["stations"])) == (300, 12)
    assert {(task["arrival"], task["deadline"]) for task in market["tasks"]} == {(0, 1439)}
    assert all(link["windows"] == [[0, 1439]] for link in market["links"])
    assert len(market["links"]) == pytest.approx(20 * 4, abs=5)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_has_the_tasks_and_the_kind_that_its_name_says(preset):
    scenario = Scenario.checked(preset)
    size = preset.rpartition("-")[2]
    assert scenario.tasks == float(size.replace("k", "e3").replace("m", "e6"))
    assert bool(scenario.antennas) == preset.startswith("antennas")


def test_antennas_change_the_stations_and_radios_the_links_but_neither_the_tasks():
    market = generate(antennas=2, setup_seconds=90, min_contact_seconds=180, radios=3)
    assert market.format == "stargs.market/2"
    assert {(s.antennas, s.setup_seconds, s.min_contact_seconds) for s in market.stations} == {
        (2, 90, 180)
    }
    radios = {(link.satellite, float(link.efficiency)) for link in market.links}
    assert Counter(efficiency for _, efficiency in radios) == {1: 8, 0.5: 8, 0.25: 8}
    assert market.tasks == generate().tasks


@pytest.mark.parametrize(("mask", "shares"), [(0, (0.4, 0.7)), (20, (0.4, 0.7)), (0, (0.5, 1))])
def test_a_slot_has_the_rate_of_the_lowest_elevation_in_it(mask, shares):
    def slots_above(elevation):
        links = generate(tasks=0, slots=400, mask=max(elevation, mask)).links
        return {
            (link.satellite, link.station, slot)
            for link in links
            for first, last in link.windows
            for slot in range(first, last + 1)
        }

    expected = dict.fromkeys(slots_above(0) - slots_above(25), shares[1])
    expected |= dict.fromkeys(slots_above(0) - slots_above(10), shares[0])
    market = generate(slots=400, mask=mask, antennas=1, rate_steps_deg=(10, 25), rate_shares=shares)
    assert {slot: share for slot, share in expected.items() if share < 1} == {
        (link.satellite, link.station, slot): float(share)
        for link in market.links
        for first, last, share in link.profile
        for slot in range(first, last + 1)
    }


def test_customers_are_dealt_whole_satellites_across_the_planes():
    tasks = generate(customers=4).tasks
    owners = {(task.satellite, task.customer) for task in tasks}
    assert Counter(name for _, name in owners) == {f"customer-{n}": 6 for n in (1, 2, 3, 4)}
    neighbours = pairwise(name for _, name in sorted(owners))
    assert sum(one != other for one, other in neighbours) > 12
    assert tuple(task.model_copy(update={"customer": None}) for task in tasks) == generate().tasks


def test_a_share_of_tasks_asks_for_minutes_and_the_rest_stay_as_they_were():
    market = generate(antennas=1, minutes_share=0.3, minutes=(4, 6), bid_per_minute=(7, 9))
    of_minutes = [task for task in market.tasks if task.minutes]
    assert len(of_minutes) == pytest.approx(90, abs=20)
    assert {task.minutes for task in of_minutes} == {4, 5, 6}
    assert all(7 <= task.bid <= 9 for task in of_minutes)
    assert set(market.tasks) - set(of_minutes) < set(generate().tasks)
    assert (market.reserve_per_minute, generate(antennas=1).reserve_per_minute) == (20, None)


def test_a_share_of_tasks_names_stations_that_their_satellites_see():
    market = generate(slots=60, named_share=0.5, named_stations=3)
    linked = {(link.satellite, link.station) for link in market.links}
    naming = [task for task in market.tasks if task.stations]
    assert len(naming) == pytest.approx(150, abs=25)
    assert max(len(task.stations) for task in naming) == 3
    assert all((task.satellite, name) in linked for task in naming for name in task.stations)


def test_the_command_refuses_a_name_of_another_format_and_says_what_it_wrote(tmp_path):
    refused = call_stargs("generate", "-o", "market.csv", cwd=tmp_path)
    assert (refused.returncode, list(tmp_path.iterdir())) == (2, [])
    written = call_stargs("generate", "-o", "market.json.gz", cwd=tmp_path)
    assert written.stderr == "Wrote the market to market.json.gz\n"
