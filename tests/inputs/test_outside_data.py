"""Real files from CelesTrak, STK and GMAT."""

from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.passes import compare, skyfield_passes
from clearing.errors import InputError
from stargs.building import find_passes
from stargs.inputs.element_sets.catalogue import read_catalogue
from stargs.inputs.files.source import Reading
from stargs.inputs.stations import Stations
from tests.support import outside_data

pytestmark = pytest.mark.filterwarnings("ignore:.*(not read|defaults used|two-digit year)")


def data(name):
    return outside_data(f"data/{name}")


def predict(name, start, hours=24, warn=print):
    orbits, stations = data(f"orbits/{name}"), data("stations/aws.json")
    return find_passes(orbits=orbits, stations=stations, start=start, hours=hours, warn=warn)


def test_edges_agree_with_stk(save):
    site = save("site", "id,lat,lon,altitude_m,mask\nsea,-45,-170,5,-0.0717")
    orbits = data("stk/ostk-scenario3.tle")
    ours = find_passes(orbits=orbits, stations=site, start="2018-09-06", hours=24)
    theirs = find_passes(contacts=data("stk/ostk-scenario3.csv"), satellite="39419", station="sea")
    widest, unmatched = compare(ours, theirs)
    assert (len(ours), unmatched) == (6, [])
    assert widest < 0.5


def test_edges_agree_with_skyfield_on_a_sample_of_the_planet_fleet():
    start = datetime(2026, 4, 28, tzinfo=UTC)
    end = start + timedelta(days=1)
    catalogue = read_catalogue([data("orbits/celestrak-planet.tle")], Reading(), start, end)
    sample = list(catalogue.by_id)[::16]
    sites = Stations([data("stations/aws.json")], Reading(), located=True).sites
    ours = [each for each in predict("celestrak-planet.tle", start) if each.satellite in sample]
    theirs, _ = skyfield_passes(catalogue.satellites(sample), sites, start, end)
    widest, unmatched = compare(ours, theirs)
    assert (len(ours) > 250, unmatched) == (True, [])
    assert widest < 0.5


def test_five_formats_give_the_same_passes():
    expected = predict("stations-2020.tle", "2020-12-15")
    assert len(expected) > 3000
    for suffix in ("csv", "json", "kvn", "xml"):
        assert predict(f"stations-2020.{suffix}", "2020-12-15") == expected


def test_an_stk_report_gives_its_stated_totals():
    path = data("stk/Facility-Sumatra.txt")
    passes = find_passes(contacts=path, warn=pytest.fail)
    seconds = sum((each.end - each.start).total_seconds() for each in passes)
    assert len(passes) == 10_520
    assert seconds == pytest.approx(float(path.read_text().split()[-1]), abs=0.5)


def test_gmat_layouts_agree():
    legacy, *others, sampled = (
        find_passes(contacts=data(f"gmat/{name}.txt"))
        for name in ("Legacy", "ContactRange", "MaxElev", "AzElRange")
    )
    assert (len(legacy), others) == (10, [legacy, legacy])
    assert len(set(sampled) & set(legacy)) == len(sampled) == 3


def test_stk_csv_is_read_or_refused_with_its_true_cause():
    assert len(find_passes(contacts=data("stk/csv-access-data-to-from.csv"))) == 8383
    with pytest.raises(InputError, match="names no satellite or station"):
        find_passes(contacts=data("stk/csv-ahmedabad-6sat.csv"))
    with pytest.raises(InputError, match="has no date"):
        find_passes(contacts=data("stk/csv-spreadsheet-mangled.csv"))


def test_odd_catalogues(warned):
    assert "270000" in {p.satellite for p in predict("celestrak-analyst.json", "2026-04-28", 3)}
    predict("celestrak-decaying.tle", "2026-04-28", warn=warned.append)
    assert any('"HYDRA-W" has no passes' in each and "decayed" in each for each in warned)
    with pytest.raises(InputError, match="Invalid query"):
        predict("celestrak-error-body.tle", "2026-04-28")
