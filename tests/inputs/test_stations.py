"""Stations, and the efficiency of their links."""

import json
from decimal import Decimal

import pytest

from clearing.errors import InputError, LimitError
from stargs.inputs.files.reading import Reading
from stargs.inputs.orbits.records import Site
from stargs.inputs.stations.listing import Stations


def geojson(coordinates=(-70.5, -33.125), kind="Point", crs=None, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    feature = {"type": "Feature", "id": 0, "geometry": geometry, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})


@pytest.fixture
def read(save, warned):
    def read(*contents, **given):
        paths = [save(f"stations-{index}", content) for index, content in enumerate(contents)]
        return Stations(paths, Reading(warn=warned.append), located=True, **given)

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
    ],
)
def test_a_site_has_defaults_however_it_is_written(read, content):
    assert read(content).sites == [Site("Andes", -33.125, -70.5, 0, 5)]


def test_flags_fill_in_only_what_a_file_lacks(read, warned):
    content = geojson((10, 20, 30), name="a", elevation_mask=7)
    stations = read(content, mask=12, bandwidth_mbps="150.5", sold=True)
    assert stations.sites == [Site("a", 20, 10, 30, 7)]
    assert stations.bandwidths_mbps == {"a": Decimal("150.5")}
    assert warned == ["--mask is not used: each station has its min_elevation_deg"]
    assert read(geojson(name="a"), mask=12, altitude_m=9).sites[0][3:] == (9, 12)


def test_a_title_that_nearly_names_a_column_is_reported(read, warned):
    read("id,lat,lon,min_elevaton_deg,elevation\na,1,2,10,300")
    assert len(warned) == 2
    assert all('If it is "min_elevation_deg"' in warning for warning in warned)
    read(geojson(name="a", min_elevaton=10))
    assert '"min_elevaton" is ignored' in warned[2]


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
        (['[{"id": "a"}]'], "not a GeoJSON"),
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
