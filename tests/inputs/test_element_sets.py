"""Element sets in every format, and the names that mean a satellite."""

import json
from datetime import UTC, datetime

import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from clearing.errors import InputError
from stargs.inputs.element_sets.catalogue import read_catalogue
from stargs.inputs.files.source import Reading
from tests.inputs.samples import workbook

START = datetime(2026, 4, 28, tzinfo=UTC)
OMM = {
    "OBJECT_NAME": "KITE [A]",
    "NORAD_CAT_ID": 100123,
    "EPOCH": "2026-04-27T12:00:00",
    "MEAN_MOTION": 15.125,
    "ECCENTRICITY": 0.00125,
    "INCLINATION": 97.5,
    "RA_OF_ASC_NODE": 5.25,
    "ARG_OF_PERICENTER": 80.5,
    "MEAN_ANOMALY": 280.75,
    "BSTAR": -0.00012345,
}


def tle(name="KITE [A]", number="A0123", day="117", node="  5.25", kind=0):
    first = f"1 {number}U 26001A   26{day}.50000000 -.00000123  00000+0 -12345-3 {kind}  999"
    second = f"2 {number}  97.5000 {node}00 0012500  80.5000 280.7500 15.12500000   12"
    return f"{name}\n{fix_checksum(first)}\n{fix_checksum(second)}\n"


def kvn(**changes):
    lines = (f"{key} = {value}\n" for key, value in (OMM | changes).items())
    return "CCSDS_OMM_VERS = 2.0\nCOMMENT made up\n" + "".join(lines)


FIELDS = "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
CSV = ",".join(OMM) + "\n" + ",".join(map(str, OMM.values()))
NAME, ONE, TWO = tle().splitlines()
SAME = {
    "blank second derivative": tle().replace("00000+0", "       "),
    "padded eccentricity": tle().replace(" 0012500", "   12500"),
    "lines in json": json.dumps([{"tle0": f"0 {NAME}", "tle1": ONE, "tle2": TWO}]),
    "lines in a reply": json.dumps({"member": [{"name": NAME, "line1": ONE, "line2": TWO}]}),
    "a set in one field": json.dumps({"tle": tle().replace("\n", "\r\n")}),
    "a set in a list": json.dumps([{"satellite": NAME, "tle": [ONE, TWO]}]),
    "lines in csv": f'OBJECT_NAME,TLE_LINE1,TLE_LINE2\n"{NAME}","{ONE}","{TWO}"',
    "lines first in csv": f"line1,line2,name\n{ONE},{TWO},{NAME}",
    "a set in a cell": f'name,tle\n{NAME},"{ONE}\n{TWO}"',
    "lines in a workbook": workbook(Fleet=[["Name", "Line 1", "Line 2"], [NAME, ONE, TWO]]),
    "lines after keywords": f"[1]\nNAME={NAME}\nTLE1={ONE}\nTLE2={TWO}",
    "nested lines": json.dumps([{"name": NAME, "tle": {"line1": ONE, "line2": TWO}}]),
    "a nested name": json.dumps({"info": {"satname": NAME}, "tle": f"{ONE}\r\n{TWO}"}),
    "deep in a reply": json.dumps({"a": {"b": [{"name": NAME, "tleLine1": ONE, "tleLine2": TWO}]}}),
    "by name": json.dumps({NAME: {"first_line": ONE, "second_line": TWO}, "SOON": None}),
    "pasted json": f"```json\n// today\n{json.dumps([OMM])}\n```",
    "lists by name": json.dumps({NAME: [ONE, TWO]}),
    "a list of lists": json.dumps([[NAME, ONE, TWO]]),
    "an object on each line": 2 * f"{json.dumps(OMM)}\n",
    "lines and a few elements": json.dumps([{"name": NAME, "l1": ONE, "l2": TWO, "meanMotion": 1}]),
    "rows without titles": f'"{NAME}";"{ONE}";"{TWO}"',
    "breaks spelt out": f"name,tle\n{NAME},{ONE}\\n{TWO}",
    "breaks lost": f"name,tle\n{NAME},{ONE} {TWO}",
    "a padded second derivative": tle().replace("00000+0", "    0+0"),
    "omm with its lines": json.dumps([OMM | {"TLE_LINE1": ONE, "TLE_LINE2": TWO}]),
    "comments": kvn().replace("EPOCH", "COMMENT ====\nCOMMENT = a\nCOMMENT EPOCH = b\nEPOCH"),
    "under a heading": "TLE, as of today\n" + tle(),
    "prefixed": tle("0 KITE [A]     "),
    "pasted": "Here they are:\n```\n> " + tle().replace("\n", "\r\n\r\n> ") + "\n```\nRegards",
    "collapsed": "\n".join("\xa0".join(line.split()) for line in tle().splitlines()),
    "no checksums": "\n".join(line[:68] for line in tle().splitlines()),
    "json": json.dumps([OMM]),
    "json of strings": json.dumps({key: str(value) for key, value in OMM.items()}).encode("utf-16"),
    "csv": CSV,
    "european csv": CSV.lower().replace("kite [a]", "KITE [A]").replace(",", ";").replace(".", ","),
    "xml": f'<ndm xmlns="urn:x"><omm><body><segment>{FIELDS}</segment></body></omm></ndm>',
    "kvn": 2 * kvn(EPOCH="2026-117T12:00:00Z", INCLINATION="97.5 [deg]"),
}


@pytest.fixture
def read(save, warned):
    def read(content):
        return read_catalogue([save("orbits", content)], Reading(warn=warned.append), START, START)

    return read


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_format_gives_the_same_elements(read, content):
    assert read(content).by_id == read(tle()).by_id


def test_elements_propagate_as_sgp4_reads_them(read):
    [satellite] = read(tle()).satellites(["KITE [A]"])
    _, expected, _ = Satrec.twoline2rv(*tle().splitlines()[1:]).sgp4(2461160.5, 0.25)
    assert satellite.elements.sgp4(2461160.5, 0.25)[1] == pytest.approx(expected, abs=1e-4)


def test_xml_is_read_in_the_encoding_that_it_declares(read):
    text = f'<?xml version="1.0" encoding="windows-1251"?><omm><segment>{FIELDS}</segment></omm>'
    assert list(read(text.replace("KITE", "Стриж").encode("cp1251")).by_id) == ["Стриж [A]"]


def test_a_satellite_is_found_by_name_or_by_number(read):
    directory = read(tle() + tle("", "00005")).directory
    for name in ("KITE [A]", "kite  [a]", "100123", "A0123"):
        assert directory.find(name) == "KITE [A]"
    assert directory.find("00005") == "5"
    assert read(kvn(NORAD_CAT_ID=7990001234567)).directory.find("7990001234567") == "KITE [A]"


def test_a_name_that_means_several_lists_them(read, warned):
    catalogue = read(tle("DEBRIS", "11111") + tle("DEBRIS", "22222"))
    assert list(catalogue.by_id) == ["11111", "22222"]
    assert warned == ['objects that share a name go by their numbers: "DEBRIS"']
    with pytest.raises(ValueError, match='means 2 satellites: "11111", "22222"'):
        catalogue.directory.find("DEBRIS")


def test_the_set_nearest_the_horizon_is_used(read, warned):
    catalogue = read(tle("OBJECT B", day="100") + tle(day="118") + tle(day="125"))
    assert [each.epoch.day for each in catalogue.by_id.values()] == [28]
    assert catalogue.directory.find("OBJECT B") == "KITE [A]"
    assert "same catalogue number" in warned[0]


def test_objects_that_share_a_placeholder_number_stay_apart(read):
    assert list(read(tle("ONE", "99999") + tle("TWO", "99999")).by_id) == ["ONE", "TWO"]


@pytest.mark.parametrize(("name", "label"), [("", "99999"), ("NEW", "NEW #99999")])
def test_two_orbits_with_one_name_and_a_placeholder_are_two_satellites(read, warned, name, label):
    catalogue = read(2 * tle(name, "99999") + tle(name, "99999", node=" 95.25"))
    assert list(catalogue.by_id) == [f"{label} (1)", f"{label} (2)"]
    assert ["different orbits" in each for each in warned] == [True]
    with pytest.raises(ValueError, match="means 2 satellites"):
        catalogue.directory.find(name or "99999")


def test_a_set_is_never_discarded_in_silence(read, warned):
    read(2 * tle())
    assert not warned
    read(tle() + tle(node=" 95.25") + tle(day="110"))
    assert 'several element sets for "KITE [A]"' in warned[0]
    assert "discards 2 sets" in warned[0]


def test_a_name_without_a_set_is_not_passed_over(read, warned):
    assert list(read("# fleet\nSOON\nNo GP data found\n" + tle()).by_id) == [NAME]
    assert warned[0].endswith('lines not read: 2 "SOON", 3 "No GP data found"')


@pytest.mark.parametrize(
    "entry",
    [
        None,
        {},
        *(dict.fromkeys(OMM, blank) | {"OBJECT_NAME": "SOON"} for blank in (None, 0, "NULL")),
        {"OBJECT_NAME": "SOON", "EPOCH": OMM["EPOCH"]},
    ],
)
def test_an_entry_without_elements_is_left_out_with_a_warning(read, warned, entry):
    assert read(json.dumps([entry, OMM])).by_id == read(tle()).by_id
    assert ["object 1" in each and "left out" in each for each in warned] == [True]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tle().replace("97.5", "97.6"), "line 3: the checksum"),
        (tle()[:-30], "line 3: .*cut short"),
        (tle() + tle().rsplit("\n", 2)[0], "line 5: .*no second line"),
        (tle() + tle().splitlines()[2], "line 4: .*no first line"),
        (tle()[:-70] + tle(number="12345")[-70:], "object 12345"),
        ("No GP data found", 'no element sets.*"No GP data found"'),
        ("<html><p>403</html>", "no element sets.*<html>"),
        (kvn(MEAN_ELEMENT_THEORY="DSST"), 'predicted for SGP4, not "DSST"'),
        (kvn(TIME_SYSTEM="TAI"), 'predicted for UTC, not "TAI"'),
        (kvn(INCLINATION="1.7 [rad]"), '"1.7 rad" is not a plain number'),
        (
            "<omm><segment>"
            + FIELDS.replace("ANOMALY>", 'ANOMALY units="rad">', 1)
            + "</segment></omm>",
            "rad",
        ),
        (kvn(ECCENTRICITY=1.5), 'line 1, column "ECCENTRICITY": must be from 0'),
        (kvn().replace("BSTAR", "BTERM"), "SGP4-XP"),
        (kvn(MEAN_ELEMENT_THEORY="SGP4-XP").replace("BSTAR", "BTERM"), 'not "SGP4-XP"'),
        (kvn().replace("BSTAR", "DRAG"), 'column "BSTAR": is missing'),
        *((tle(kind=kind), f'line 2: .*type "{kind}"') for kind in (2, 3, 4, 6)),
        *((kvn(EPHEMERIS_TYPE=kind), f'type "{kind}"') for kind in (2, 3, 4, 6)),
        (json.dumps([{"tle1": ONE, "tle2": TWO.replace("97.5", "97.6")}]), "object 1.*checksum"),
        (json.dumps([{"tle1": ONE, "tle2": None}]), "object 1.*two lines"),
        (json.dumps([OMM | {"EPOCH": None}]), 'column "EPOCH": is empty'),
        (json.dumps([OMM])[:-20], "not valid JSON"),
        (json.dumps([OMM | {"BSTAR": float("nan")}]), "object 1.*not a number"),
        (f'<!DOCTYPE x [<!ENTITY a "b">]><segment>{FIELDS}</segment>', "entities"),
    ],
)
def test_damaged_or_foreign_elements_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
