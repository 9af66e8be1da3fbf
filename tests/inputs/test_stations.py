"""Stations, and the efficiency of their links."""

import json
from decimal import Decimal

import pytest

from clearing.errors import InputError, LimitError
from stargs.inputs.files.source import Reading
from stargs.inputs.orbits.records import Site
from stargs.inputs.stations import StationFlags, Stations


def geojson(coordinates=(-70.5, -33.125), kind="Point", crs=None, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    feature = {"type": "Feature", "id": 0, "geometry": geometry, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})


@pytest.fixture
def read(save, warned):
    def read(*contents, sold=False, **given):
        paths = [save(f"stations-{index}", content) for index, content in enumerate(contents)]
        return Stations(
            paths, Reading(warn=warned.append), StationFlags(**given), located=True, sold=sold
        )

    return read


@pytest.mark.parametrize(
    "content",
    [
        "id,latitude,longitude\nAndes,-33.125,-70.5",
        "Lng;Lat (°);Station name;Altitude (m)\n-70,5;\u221233,125;Andes;",
        "Exported,2026-04-27,10:00\nid,latitude,longitude\nAndes,-33.125,-70.5",
        "Site;Lat;Lon\nAndes;33.125° S;W 70.5",
        "id\tlat\tlon\nAndes\t33°07'30\"S\t-70° 30'",
        "id,lat,lon\nAndes,\u221233°07'30\",70.5 w",
        "id,lat,N/S,lon,E/W\nAndes,-33.125,S,70.5 W,W",
        geojson(name="Andes", lat=0),
        json.dumps(json.loads(geojson(name="Andes"))["features"]),
        '[null, {"id": "Andes", "name": "Hill", "lat": -33.125, "lng": -70.5, "min_horizon": 5}]',
        '{"count": 1, "results": [{"name": "Andes", "latitude": "33.125 S", "longitude": -70.5}]}',
        '{"data": {"sites": [{"name": "Andes", "lat": -33.125, "lon": -70.5}, {"name": null}]}}',
        '{"sites": {"Andes": {"lat": -33.125, "lon": -70.5}}}',
        '[{"name": "Andes", "owner": {"id": 4}, "place": {"id": 5, "lat": -33.125, "lon": -70.5}}]',
        '[QTH]\nLOCATION="Andes"  # checked\nLAT=-33.125 ; by GPS\nLON = "-70.5"',
        "[QTH]\nLOCATION=Andes\nLAT=-33.125\nLON=-70.5",
        "station_name,station_id,station,lat,lon\nHill,Andes,Top,-33.125,-70.5",
    ],
)
def test_a_site_has_defaults_however_it_is_written(read, content):
    assert read(content).sites == [Site("Andes", -33.125, -70.5, 0, 5)]


def test_flags_fill_in_only_what_a_file_lacks(read, warned):
    content = geojson((10, 20, 30), name="a", elevation_mask=7)
    stations = read(content, mask=12, bandwidth_mbps="150.5", sold=True)
    assert stations.sites == [Site("a", 20, 10, 30, 7)]
    assert stations.offers["a"].bandwidth_mbps == Decimal("150.5")
    assert warned == ["--mask is not used: each station has its min_elevation_deg"]
    assert read(geojson(name="a"), mask=12, altitude_m=9).sites[0][3:5] == (9, 12)


def test_only_case_tells_megabits_from_megabytes(build):
    table = "id,Bandwidth ({})\nNorth,100\nSouth,200"
    assert build(stations=table.format("Mb/s")) == build(stations=table.format("MBPS")) == build()
    for unit in ("MBps", "MB/s"):
        with pytest.raises(InputError, match="expected unit"):
            build(stations=table.format(unit))


def test_what_may_be_a_station_above_the_titles_is_reported(build, warned):
    build(stations="East,50\nid,bandwidth_mbps\nNorth,100\nSouth,200")
    assert "row 1 is left out" in warned[0]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (["id,lat,lon\na,91,0"], 'row 2, column "lat": must be from -90 to 90'),
        (["id,lat,lon\na,-5 S,0"], "direction twice"),
        (["id,lat,N/S,lon\na,5,S,0"], '"S" would be ignored'),
        (["id,lat,lon,E/W\na,5,7,West"], '"West" would be ignored'),
        (["id,lat,lon\na,NaN,0"], '"NaN" is not a number'),
        (["id,lat,lon,altitude_km\na,1,2,3"], "expected unit"),
        (["id,lat,lon\na,1,2\nb,3,4\nTotal,4,6"], "row 4: may be a row of totals"),
        (["id,lat,lon\n"], "lists no stations"),
        (["id,bandwidth_mbps\na,1"], 'no column "latitude" or "longitude"'),
        ([geojson((20, 100), name="a")], 'feature 1, column "latitude"'),
        ([geojson([[0, 0]], "Polygon")], "must be a Point"),
        ([geojson(crs={"properties": {"name": "EPSG:3857"}})], "WGS84"),
        ([geojson(name="a"), geojson(name="a")], "stations-1 .* repeats .*stations-0 feature 1"),
        (['[{"id": "a"}]'], 'object 1: no column "latitude"'),
        (['{"type": "Topology"}'], "is not a table of stations or GeoJSON"),
        (["id,lat,lon\na,n/a,0"], '"n/a" is not a number'),
        (["id,lat,lon\na,1,east"], '"east" is not a number'),
    ],
)
def test_bad_stations_are_refused(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(*contents)


def test_a_market_needs_bandwidths_and_has_a_limit(build):
    with pytest.raises(InputError, match="--bandwidth-mbps"):
        build(stations="id\nNorth\nSouth")
    assert build(stations="id\nNorth\nSouth", bandwidth_mbps=5).stations[1].bandwidth_mbps == 5
    with pytest.raises(LimitError, match="1,000 stations"):
        build(stations="id\n" + "\n".join(map(str, range(1001))), bandwidth_mbps=5)


def test_the_efficiency_of_a_link_overrides_that_of_its_satellite(build, save):
    table = "satellite,station,efficiency\nDove 1,South,85%\nDove 1,,0.5\n"
    links = build(efficiency=save("shares", table)).links
    assert {link.station: str(link.efficiency) for link in links} == {
        "North": "0.5",
        "South": "0.85",
    }
    with pytest.raises(InputError, match=r"row 4.*repeats row 3"):
        build(efficiency=save("shares", table + "Dove 1,,0.6"))
