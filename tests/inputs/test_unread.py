"""Nothing in a file is passed over in silence, and `--column` says what a title means."""

import json

import pytest

from clearing.errors import InputError
from stargs.building import find_passes
from tests.inputs.samples import CLEAN, EXAMPLES, ROWS, one_task, workbook

ORBIT = "\n".join((EXAMPLES / "orbits.tle").read_text().splitlines()[:3])


@pytest.fixture
def predict(save, warned):
    def predict(stations, **options):
        files = {"orbits": save("orbits", ORBIT), "stations": save("sites.csv", stations)}
        return find_passes(**files, start="2026-04-28", hours=24, warn=warned.append, **options)

    return predict


@pytest.mark.parametrize("title", ["horizon", "el_min", "Elevation cutoff (deg)", "Maske"])
def test_a_mask_under_any_title_is_named_with_the_default_and_can_be_read(predict, warned, title):
    table = "id,lat,lon,altitude_m,{}\nRoof,47,8,400,25"
    masked = predict(table.format("min_elevation_deg"))
    assert predict(table.format(title), column=f"{title}=min_elevation_deg") == masked
    assert predict(table.format(title), column={title.upper(): "mask"}) == masked
    assert not warned
    assert len(predict(table.format(title))) > len(masked)
    [warning] = warned
    assert f'sites.csv: not read: "{title}"; defaults used: min_elevation_deg = 5; ' in warning


def test_the_advice_offers_every_column_that_a_title_could_be(predict, warned):
    predict("name,lat,lon,Elevation\nRoof,47,8,40")
    assert warned[0].endswith("NAME is altitude_m, min_elevation_deg or ignore")


def test_properties_and_empty_cells_are_named_once_for_a_file(predict, warned):
    features = [
        {"geometry": {"type": "Point", "coordinates": [8, 47, 0]}, "properties": properties}
        for properties in ({"name": "a", "limit": 25}, {"id": "b", "limit": 9, "mask": 3})
    ]
    predict(json.dumps({"features": features}))
    [warning] = warned
    assert 'not read: "limit"; defaults used: min_elevation_deg = 5 in 1 row;' in warning


def test_every_table_names_what_it_does_not_read(build, save, warned):
    build(
        one_task(priority="high"),
        "id,bandwidth_mbps,Reserve price\nNorth,100,70",
        "satellite,station,start,end,quality\nLark,North,2026-04-28,2026-04-29,poor",
        efficiency=save("shares", "satellite,efficiency,until\nLark,0.5,noon"),
        booked=save("outages", "station,start,end,weekly\nNorth,2026-04-28,2026-04-29,yes"),
    )
    named = [each.partition("not read: ")[2].partition(";")[0] for each in warned]
    assert named == ['"Reserve price"', '"quality"', '"priority"', '"until"', '"weekly"']


def test_a_column_without_a_title_is_named_unless_it_is_empty(build, warned):
    build(one_task(note=""))
    assert not warned
    build(workbook(Bids=[ROWS[0], [*ROWS[1], None, "withdrawn"]]))
    assert 'not read: "column 8"' in warned[0]


def test_an_ignored_column_is_neither_read_nor_named(build, warned):
    table = one_task(note="x", timezone="CET", customer="#N/A")
    market = build(table, column=["note=ignore", "Time zone=ignore", "customer=IGNORE"])
    assert (market, warned) == (build(one_task()), [])


def test_titles_in_another_language_can_all_be_given(build, warned):
    titles = ["Auftrag", "Satellit", "Ab", "Frist", "Größe", "Gebot"]
    table = ",".join(titles) + "\n" + CLEAN.partition("\n")[2]
    with pytest.raises(InputError, match="--column TITLE=NAME"):
        build(table)
    assert (build(table, column=dict(zip(titles, ROWS[0], strict=True))), warned) == (
        build(CLEAN),
        [],
    )


def test_an_answer_displaces_another_title_and_may_be_held_to_one_file(build, warned):
    stations = "id,code,bandwidth_mbps\nNorth,N1,100\nSouth,S1,200"
    market = build(one_task(code="T1"), stations, column=["tasks.dat:code=id"])
    assert (market.tasks[0].id, market.stations[0].id) == ("T1", "North")
    assert 'tasks.dat: not read: "id"' in warned[1]


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Data (MB)", "size_gb"),
        ("volume_gbit", "size_gb"),
        ("Offer [USD/MB]", "bid"),
        ("Ends (CET)", "deadline"),
        ("Ends UTC+2", "deadline"),
    ],
)
def test_an_answer_never_reads_a_column_in_another_unit(build, title, name):
    with pytest.raises(InputError, match="Convert the column and call it"):
        build(one_task().replace(name, title, 1), column={title: name})


def test_a_column_that_does_not_apply_is_named_with_the_reason(build, save, warned):
    outage = save("outage", "station,start,end,antenna\nNorth,2026-04-28,2026-04-29,1")
    build(stations="id,bandwidth_mbps,mask\nNorth,1,25\nSouth,1,25", booked=outage)
    assert [each.partition(": ")[2] for each in warned] == [
        'not read without --orbits: "mask"',
        'not read in a pooled market, which has no antennas: "antenna"',
    ]


def test_inner_fields_and_members_beside_the_properties_are_named_by_their_path(predict, warned):
    point = {"type": "Point", "coordinates": [8, 47, 0]}
    feature = {"geometry": point, "properties": {"name": "a", "dish": {"cut": 25}}, "limit": 25}
    stations = json.dumps({"features": [feature], "floor": 0})
    assert len(predict(stations)) > len(predict(stations, column="dish.cut=min_elevation_deg"))
    assert 'not read: "floor", "limit", "dish.cut";' in warned[0]


def test_a_row_that_was_commented_out_is_named(build, warned):
    assert len(build(CLEAN.replace("\n7,", "\n# 7,")).tasks) == 2
    assert "marked with #, but read like any other row: row 3" in warned.pop()
    build(one_task(id="#7"))
    assert not warned


def test_an_answer_that_fits_nothing_is_reported(build, warned):
    build(one_task(), column=["nope=ignore", "bid=prize"])
    assert ["is not used" in each for each in warned] == [True, True]
    with pytest.raises(InputError, match="--column: write TITLE=NAME"):
        build(column="notes")
