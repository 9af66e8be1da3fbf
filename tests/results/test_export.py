import csv
import io
import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import combinations
from xml.etree import ElementTree

import icalendar
import openpyxl
import pytest
import xmlschema
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import stargs
from clearing.documents.files import as_text_cell, from_text_cell
from clearing.errors import InputError
from clearing.results.view import view_of
from stargs.exporting import schedules
from stargs.exporting.rendering import InRound, render
from stargs.exporting.text import Due, Grid, to_csv
from stargs.exporting.workbook import to_workbook
from tests.markets import market, random_market, task
from tests.results.cases import (
    HOSTILE_IDS,
    cleared,
    every_outcome,
    hostile,
    on_antennas,
    with_minutes,
)
from tests.support import outside_data

START = "2026-04-28T00:00:00Z"
TEXT = st.text("aé1_ .:/-=+@,;\"'\t\r\n", max_size=5)


@pytest.fixture
def export(tmp_path):
    def to_file(values, name, warn=lambda _: None, **options):
        stargs.export(*cleared(values), tmp_path / name, warn=warn, **options)
        return tmp_path / name

    return to_file


def rows_of(path, **dialect):
    return list(
        csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline=""), **dialect)
    )


def test_the_plan_has_a_row_for_each_contact(export):
    text = export(on_antennas(start=START), "plan.csv").read_text().replace("2026-04-28T", "")
    assert text.splitlines() == [
        "station,antenna,satellite,setup_start,start,end,first_slot,last_slot,tasks,volume_gb",
        'north,1,kite,00:01:20Z,00:02:40Z,00:05:20Z,2,3,"alpha, bravo",2',
        "north,1,lark,00:13:20Z,00:14:40Z,00:17:20Z,11,12,delta,2",
        "south,1,kite,00:10:40Z,00:10:40Z,00:13:20Z,8,9,alpha,2",
    ]


def test_outcomes_list_every_task_with_its_price_or_its_price_to_beat(export):
    assert export(on_antennas(), "o.csv", table="outcomes").read_text().splitlines()[1:] == [
        "alpha,Acme,kite,3.5,60,won,,50.01,175.035,,EUR,",
        "bravo,Bolt,kite,0.5,200,won,,180,90,,EUR,alpha",
        "charlie,Crux,lark,1,55,lost,outbid,,,133.333334,EUR,",
        "delta,Crux,lark,2,70,won,,50.01,100.02,,EUR,",
    ]


@pytest.mark.parametrize(
    ("currency", "due"),
    [
        ("EUR", "1.01"),
        ("JPY", "1"),
        ("KWD", "1.005"),
        (None, "1.01"),
        ("COP", "1.01"),
        ("HUF", "1.01"),
        ("IQD", "1.005"),
        ("CLF", "1.0050"),
        ("XTS", "1.01"),
    ],
)
def test_a_bill_is_rounded_once_to_the_currencys_unit(export, currency, due):
    """Each line is 0.335, so rounding the lines would give 1.02 or 0."""
    tasks = [task(name, 9, size_gb=0.25, customer="Acme") for name in "abc"]
    values = market(tasks, reserve_price=1.34, currency=currency)
    *lines, total = json.loads(export(values, "b.json", table="bills").read_text())
    assert [(line["payment"], line["amount_due"]) for line in lines] == [("0.335", None)] * 3
    assert (total["line"], total["payment"], total["amount_due"]) == ("total", "1.005", due)


def test_bills_add_up_to_the_revenue_and_leave_nobody_out(export):
    values, warnings = random_market(3, tasks=30), []
    for number, row in enumerate(values["tasks"]):
        row["customer"] = [None, "Acme", "Bolt"][number % 3]
    values["tasks"].append(task("late", 1, satellite="unlinked", customer="Crux"))
    rows = json.loads(export(values, "b.json", warnings.append, table="bills").read_text())
    totals = {row["customer"]: Decimal(row["payment"]) for row in rows if row["line"] == "total"}
    assert (list(totals), totals["Crux"]) == (["Acme", "Bolt", "Crux", None], 0)
    assert sum(totals.values()) == cleared(values)[1].revenue > 0
    assert warnings == ["one bill has no customer: it is for the 10 tasks without one"]


def test_a_workbook_has_all_three_tables_with_real_dates_and_numbers(export):
    book = openpyxl.load_workbook(export(on_antennas(start=START), "result.xlsx"))
    assert book.sheetnames == ["plan", "outcomes", "bills"]
    contact = dict(zip(*list(book["plan"].values)[:2], strict=True))
    assert contact["start"].isoformat() == "2026-04-28T00:02:40"
    assert (contact["antenna"], contact["volume_gb"]) == (1, 2)
    assert list(book["bills"].values)[2][-3:] == (175.035, 175.04, "EUR")


def test_the_calendar_has_an_event_for_each_contact_that_a_second_import_does_not_copy(export):
    def events(name):
        text = export(on_antennas(start=START), name).read_bytes()
        return icalendar.Calendar.from_ical(text).walk("VEVENT")

    first, *others = events("a.ics")
    assert (first["summary"], len(others)) == ("kite at north, antenna 1", 2)
    assert first.decoded("dtend") == datetime(2026, 4, 28, 0, 5, 20, tzinfo=UTC)
    assert [event["uid"] for event in events("b.ics")] == [e["uid"] for e in (first, *others)]


def test_the_ccsds_schedule_counts_days_of_the_year_and_starts_with_the_setup(export):
    tree = ElementTree.parse(export(on_antennas(start=START), "plan.xml"))
    activity = tree.find(".//{*}scheduledActivity").attrib
    times = [activity[name] for name in ("beginningOfActivity", "beginningOfTrack", "endOfTrack")]
    assert times == ["2026-118T00:01:20Z", "2026-118T00:02:40Z", "2026-118T00:05:20Z"]


def test_ccsds_schedules_are_valid_by_the_standards_schema(export):
    path = outside_data("data/ccsds/902x01b1TC1-SmplSchd.xsd")
    schema = xmlschema.XMLSchema(path, allow="local")
    for values in (with_minutes(), every_outcome(), hostile(), market([])):
        schema.validate(export({**values, "start": START}, "plan.xml"))


def test_a_pooled_plan_merges_runs_and_says_what_one_dish_could_not_fly(export):
    warnings = []
    rows = json.loads(export(every_outcome(), "plan.json", warnings.append).read_text())
    assert [(r["station"], r["tasks"], r["last_slot"], r["flyable"]) for r in rows] == [
        ("north", ["alpha"], 1, False),
        ("north", ["charlie"], 1, False),
        ("south", ["delta"], 2, True),
    ]
    assert "could not fly 2 of the 3 contacts" in warnings[0]


def test_the_contacts_called_unflyable_are_those_with_another_satellite_too_near(export):
    for seed in range(20):
        rows = json.loads(export(random_market(seed, tasks=20), "plan.json").read_text())
        clashing = {
            index
            for (i, a), (j, b) in combinations(enumerate(rows), 2)
            if a["station"] == b["station"] and a["satellite"] != b["satellite"]
            if max(a["first_slot"] - b["last_slot"], b["first_slot"] - a["last_slot"]) < 2
            for index in (i, j)
        }
        assert {index for index, row in enumerate(rows) if not row["flyable"]} == clashing, seed


@pytest.mark.parametrize(
    ("name", "table"),
    [(f"t.{ending}", "plan") for ending in ("csv", "json", "ics", "xml")]
    + [("t.csv", "outcomes"), ("t.json", "bills"), ("t.xlsx", None)],
)
def test_a_customers_file_names_nothing_of_anothers(export, name, table):
    """Bolt shares a contact with Acme's alpha, which also sets its price."""
    path = export(on_antennas(start=START), name, table=table, customer="Bolt")
    if name.endswith("xlsx"):
        text = str([list(sheet.values) for sheet in openpyxl.load_workbook(path)])
    else:
        text = path.read_text()
    assert "bravo" in text
    assert [word for word in ("alpha", "Acme", "Crux", "lark", "south") if word in text] == []


def test_no_name_is_a_formula_in_a_workbook(export):
    sheet = openpyxl.load_workbook(export(hostile(), "t.xlsx"))["outcomes"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert "=1+1" in [cell.value for cell in sheet["A"]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_name_is_a_formula_whatever_a_spreadsheet_separates_by(export, delimiter):
    names = [*HOSTILE_IDS, "a;=1+1", "a\t@b"]
    path = export(market([task(name, 1) for name in names]), "t.csv", table="outcomes")
    cells = [cell for row in rows_of(path, delimiter=delimiter) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []
    assert [from_text_cell(row[0]) for row in rows_of(path)[1:]] == sorted(names)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("t.pdf", {}, "end the name in .csv or .json or .xlsx"),
        ("t.csv", {"file_format": "json"}, "the name says csv"),
        ("t.ics", {"table": "bills"}, "holds only the plan"),
        ("t.csv", {"table": "bill"}, "is not one of plan, outcomes, bills"),
        ("t.xml", {}, 'the market has no "start"'),
        ("t.csv", {"customer": "acme"}, 'no customer "acme". Did you mean "Acme"'),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(export, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export(on_antennas(), name, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_csv_with_accents_says_that_it_is_utf_8_and_a_plain_one_does_not(export):
    for customer, start in (("Müller", b"\xef\xbb\xbfcustomer,"), ("Miller", b"customer,")):
        path = export(market([task("a", 1, customer=customer)]), "b.csv", table="bills")
        assert path.read_bytes().startswith(start)
        assert rows_of(path)[1][0] == customer


@pytest.mark.parametrize("ending", ["csv", "xlsx", "ics", "xml"])
def test_spaces_and_joiners_in_a_name_are_exported_as_they_are(export, ending):
    name = "a\u00a0b\u3000c\u200cd"
    path = export(market([task(name, 1)], start=START), f"plan.{ending}")
    if ending == "xlsx":
        assert openpyxl.load_workbook(path)["plan"]["I2"].value == name
    else:
        assert name in path.read_text("utf-8")


def test_an_empty_calendar_is_valid_and_comes_with_a_warning(export):
    warnings = []
    path = export(market([task("a", 1)], start=START, reserve_price=2), "p.ics", warnings.append)
    parts = icalendar.Calendar.from_ical(path.read_bytes()).subcomponents
    assert ([part.name for part in parts], warnings) == (["VTIMEZONE"], ["the plan has 0 contacts"])


def test_an_event_of_a_market_that_is_cleared_again_is_a_later_version(export, monkeypatch):
    def event(size_gb):
        links = [{"satellite": "s", "station": "g", "windows": [[0, 1]]}]
        tasks = [task("a", 1, size_gb=size_gb, deadline=1)]
        path = export(market(tasks, links=links, slots=2, start=START), "p.ics")
        return icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")[0]

    class SecondLater(datetime):
        @classmethod
        def now(cls, tz):
            return datetime.now(tz) + timedelta(seconds=1)

    before = event(1)
    monkeypatch.setattr(schedules, "datetime", SecondLater)
    after = event(2)
    assert (after["uid"], after["dtend"] != before["dtend"]) == (before["uid"], True)
    assert before["sequence"] < after["sequence"] < 2**31


def test_a_cancelled_event_stays_in_a_calendar_and_leaves_a_schedule():
    view = view_of(*cleared(on_antennas(start=START)))
    first, second = (schedules.event_of(contact, view.clock) for contact in view.contacts[:2])
    events = [first._replace(status="CANCELLED", sequence=2), second]
    read = icalendar.Calendar.from_ical(schedules.to_calendar(events)).walk("VEVENT")
    assert [(e["status"], e["sequence"]) for e in read] == [("CANCELLED", 2), ("CONFIRMED", 0)]
    tree = ElementTree.fromstring(schedules.to_simple_schedule(events, first.start, second.end))
    assert [package.get("user") for package in tree.findall("{*}scheduledPackage")] == ["lark"]


def test_a_rounds_bills_have_its_id_its_date_and_the_customers_own_names():
    view = view_of(*cleared(on_antennas(start=START)))
    line, *_ = json.loads(render(view, "json", "bills", InRound("r7", {"alpha": "photos"})))
    assert (line["task"], line["round"], line["date"]) == ("photos", "r7", "2026-04-28")


def test_two_readers_find_each_kind_of_cell_below_a_workbooks_heading():
    row = (" <a> & b", ["c", "d"], True, 7, Due("1234.50"), date(2026, 4, 28), None, Decimal("0.1"))
    data = to_workbook({"invoice": Grid(list("abcdefgh"), [row], heading=["=Invoice", "April"])})
    values = [" <a> & b", "c, d", True, 7, 1234.5, date(2026, 4, 28), "", 0.1]
    read = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    assert [cells[0] for cells in read[:4]] == ["=Invoice", "April", "", "a"]
    assert read[4:] == [values]
    sheet = openpyxl.load_workbook(io.BytesIO(data))["invoice"]
    assert (sheet["E5"].number_format, sheet.auto_filter.ref) == ("#,##0.00", "A4:H5")


def test_every_export_shows_minutes_apart_from_gigabytes(export):
    def lines(name, table=None):
        path = export(with_minutes(start=START), name, table=table, customer="Bolt")
        return path.read_text().replace("2026-04-28T", "").splitlines()

    assert lines("b.csv", "bills") == [
        "customer,line,task,satellite,size_gb,minutes,unit_price,payment,amount_due,currency",
        "Bolt,task,bravo,kite,0.5,,180,90,,EUR",
        "Bolt,task,echo,auk,,2.5,3,7.5,,EUR",
        "Bolt,total,,,0.5,2.5,,97.5,97.50,EUR",
    ]
    assert lines("o.csv", "outcomes")[2] == "echo,Bolt,auk,,2.5,8,won,,3,7.5,,EUR,,south"
    assert lines("p.csv")[2] == "south,1,auk,00:18:40Z,00:18:40Z,00:21:20Z,14,15,echo,0,2.5"
    assert "DESCRIPTION:2.5 min for echo" in lines("p.ics")
    assert '<doubleParameter name="minutes" value="2.5" />' in map(str.strip, lines("p.xml"))


@given(st.lists(st.tuples(TEXT, TEXT | st.none(), TEXT | st.integers() | st.floats())))
def test_csv_has_the_bytes_of_the_standard_writer(rows):
    for width in (1, 3):
        table, stream = [row[:width] for row in rows], io.StringIO()
        guarded = ([as_text_cell(c) if isinstance(c, str) else c for c in row] for row in table)
        csv.writer(stream).writerows([("a", 'b"', "c,")[:width], *guarded])
        assert to_csv(("a", 'b"', "c,")[:width], table) == stream.getvalue().encode()
