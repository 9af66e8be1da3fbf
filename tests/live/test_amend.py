"""`stargs amend`, and the commands that take its plan in place of a settlement."""

import csv
import io
import json
import re

import icalendar
import pytest

import stargs
from tests.antennas.markets import link, market, task
from tests.live.sequences import START, when
from tests.support import ROOT, call_stargs

TITLES = "at,event,station,start,end,task,satellite,arrival,deadline,size_gb,bid,customer,market"


def row(at, event, **cells):
    cells = {"at": at, "event": event, **cells}
    times = {"at", "start", "end", "arrival", "deadline"}
    return ",".join(
        f"{when(cells[name]):%F %T}" if name in times & set(cells) else str(cells.get(name, ""))
        for name in TITLES.split(",")
    )


OUTAGE = row(-50, "outage", station="g", start=0, end=10)
CANCEL = row(-40, "cancel", task="c")
BOOKING = row(
    -30,
    "booking",
    **{"task": "new", "satellite": "u", "arrival": 0, "deadline": 40, "size_gb": 1, "bid": 30},
    customer="carol",
)


def offer(tasks=(), shift=0):
    links = [
        link("s", [0, 1], [20 + shift, 22 + shift]),
        link("t", [4, 6], [20 + shift, 22 + shift]),
        link("u", [30, 31]),
    ]
    fields = {"start": START.isoformat(), "reserve_price": 10, "currency": "EUR"}
    return market(list(tasks), links, slots=40, **fields)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tasks = [
        {**task("a", "s", 0, 39, 2, 50), "customer": "ann"},
        {**task("b", "t", 0, 39, 3, 50), "customer": "bob"},
        {**task("c", "u", 0, 39, 2, 50), "customer": "bob"},
    ]
    cleared = stargs.Market.model_validate(offer(tasks))
    stargs.write(cleared, "market.json")
    stargs.write(stargs.clear(cleared, jobs=1), "settlement.json")
    return tmp_path


def run(*arguments):
    done = call_stargs(*arguments)
    return done.returncode, done.stdout, done.stderr


@pytest.fixture
def amend(files):
    def amend(*rows, source="settlement.json", output="plan.json"):
        (files / "events.csv").write_text("\n".join([TITLES, *rows]))
        flags = "--refund-share", "0.5", "--late-price-factor", "2"
        return run("amend", "market.json", source, "--events", "events.csv", "-o", output, *flags)

    return amend


def test_a_table_of_events_in_any_order_gives_one_plan(amend, files):
    status, _, said = amend(BOOKING, OUTAGE, CANCEL)
    assert status == 0
    assert "Revision 3. Rescues: 1. Dropped: 1. Cancelled: 1. Credits: 30 EUR" in said
    plan = stargs.read_plan("plan.json")
    states = {each.task: (each.state, each.payment, each.credit) for each in plan.tasks}
    assert states == {
        "a": ("dropped", 20, 20),
        "b": ("booked", 30, 0),
        "c": ("cancelled", 20, 10),
        "new": ("booked", 20, 0),
    }
    amend(OUTAGE, output="first.msgpack")
    amend(CANCEL, BOOKING, source="first.msgpack", output="second.json")
    assert (files / "second.json").read_bytes() == (files / "plan.json").read_bytes()


def test_failed_contacts_and_fresh_passes(amend, files):
    (files / "fresh.json").write_text(json.dumps(offer(shift=1)))
    amend(row(-50, "failed", satellite="t", start=5), row(-40, "passes", market="fresh.json"))
    contacts = [c for c in stargs.read_plan("plan.json").contacts if c.satellite == "t"]
    assert [(c.first_slot, c.state, c.revision) for c in contacts] == [
        (4, "failed", 1),
        (21, "planned", 1),
    ]


def test_fresh_passes_that_lack_a_satellite_say_so(amend, files):
    fresh = offer()
    del fresh["links"][1]
    (files / "fresh.json").write_text(json.dumps(fresh))
    status, _, said = amend(row(-40, "passes", market="fresh.json"))
    assert (status, "Dropped: 1" in said) == (0, True)
    assert 'events.csv: row 2: the market has no link for "t", which had contacts' in said


def test_fresh_passes_that_respell_a_satellite_drop_nothing(amend, files):
    (files / "fresh.json").write_text(json.dumps(offer(shift=1)).replace('"t"', '"T"'))
    status, _, said = amend(row(-40, "passes", market="fresh.json"))
    assert (status, '"T" must be spelt "t"' in said) == (2, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (row(0, "explode"), 'row 2, column "event": must be one of outage, passes'),
        (row(0, "outage", station="x", start=0, end=1), 'row 2, column "station"'),
        (row(0, "outage", station="g", start=50, end=60), "row 2: start: the outage is outside"),
        (row(35, "cancel", task="c"), "row 2: too late to cancel"),
        (row(0, "failed", satellite="t", start=15), 'row 2: "t" has no planned contact'),
        (row(0, "passes", market="none.json"), 'row 2, column "market"'),
    ],
)
def test_a_bad_event_is_refused_with_its_row_and_nothing_is_written(amend, files, line, words):
    status, _, said = amend(line)
    assert status == 2
    assert words in said
    assert not (files / "plan.json").exists()


def test_exports_show_the_live_state(amend):
    def export(source, *flags):
        return run("export", "market.json", source, *flags)[1]

    def events(source):
        calendar = icalendar.Calendar.from_ical(export(source, "--format", "ics"))
        return {str(event["uid"]): str(event["status"]) for event in calendar.walk("VEVENT")}

    amend(OUTAGE, CANCEL, BOOKING)
    flown = list(csv.DictReader(io.StringIO(export("plan.json"))))
    assert [(each["tasks"], each["state"]) for each in flown] == [
        ("b", "planned"),
        ("new", "planned"),
    ]
    assert len(json.loads(export("plan.json", "--format", "json"))) == 5
    assert export("plan.json", "--format", "xml").count("<scheduledPackage") == 2
    before, after = events("settlement.json"), events("plan.json")
    assert ([after[uid] for uid in before], len(after)) == (["CANCELLED"] * 3, 5)
    bills = csv.DictReader(io.StringIO(export("plan.json", "--table", "bills")))
    due = {each["customer"]: each["amount_due"] for each in bills if each["line"] == "total"}
    assert due == {"ann": "0.00", "bob": "40.00", "carol": "20.00"}
    own = json.loads(export("plan.json", "--format", "json", "--customer", "carol"))
    assert [each["tasks"] for each in own] == [["new"]]


def test_a_plan_without_events_exports_as_its_settlement(amend):
    amend()
    for table in ("plan", "outcomes", "bills"):
        outputs = {
            run("export", "market.json", source, "--table", table)[1]
            for source in ("settlement.json", "plan.json")
        }
        assert len(outputs) == 1


def test_explain_and_report_tell_what_happened(amend, files):
    amend(OUTAGE, CANCEL, BOOKING)
    _, text, _ = run("explain", "market.json", "plan.json", "a", "b", "new")
    for words in ("Dropped after an outage at", "Moved after", "Booked late for 20 EUR"):
        assert words in text
    assert "Booked late" in run("explain", "market.json", "plan.json", "--customer", "carol")[1]
    assert run("report", "market.json", "plan.json")[0] == 0
    assert "dropped" in (files / "report.html").read_text()


def test_a_later_market_books_the_live_contacts_and_the_outages(amend, files):
    amend(OUTAGE, CANCEL)
    (files / "stations.csv").write_text("station,bandwidth_mbps,antennas\ng,100,1\n")
    passes = "".join(f"{name},g,{when(0):%F %T},{when(40):%F %T}\n" for name in "stu")
    (files / "passes.csv").write_text(f"satellite,station,start,end\n{passes}")
    later = stargs.build_market(
        stations="stations.csv",
        contacts="passes.csv",
        start=START,
        hours=2,
        slot_seconds=80,
        booked="plan.json",
        warn=print,
    )
    booked = [(run.first_slot, run.last_slot, run.satellite) for run in later.stations[0].booked]
    assert booked == [(0, 9, None), (20, 22, "t")]


def test_the_manuals_table_amends_the_example(files):
    (table,) = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/after.md").read_text(), re.DOTALL)
    (files / "events.csv").write_text(table)
    example = stargs.read_market(ROOT / "examples/antennas.json")
    plan = stargs.amend(example, stargs.clear(example, jobs=1), "events.csv")
    assert plan.events[0].rescued
    assert stargs.verify(example, plan) == []


def in_both(values, kind, key, name, **changes):
    """Forge a row in the plan and in the event that last changed it."""
    for rows in (values[kind], *(event[kind] for event in values["events"])):
        for each in rows:
            each.update(changes if each[key] == name else {})


def move_untouched(values):
    forged = {**next(each for each in values["tasks"] if each["task"] == "c"), "state": "booked"}
    values["events"][0]["tasks"].append(forged)


def drop_the_rescued(values):
    in_both(values, "tasks", "task", "b", state="dropped", credit="30", transfers=[])
    for rows in (values, values["events"][0]):
        rows["contacts"] = [each for each in rows["contacts"] if each["first_slot"] != 20]
    values["events"][0] |= {"rescued": [], "dropped": ["a", "b"]}


@pytest.mark.parametrize(
    ("forge", "words"),
    [
        (lambda v: v["tasks"][0].update(credit="0"), "is not as the settlement and the events"),
        (lambda v: in_both(v, "tasks", "task", "a", credit="19"), "its credit is 19, not 20"),
        (lambda v: in_both(v, "tasks", "task", "b", payment="31"), "its price changed"),
        (lambda v: in_both(v, "tasks", "task", "new", unit_price="10"), "price is 10, not 20"),
        (lambda v: in_both(v, "tasks", "task", "b", transfers=[]), "is sent in no slot"),
        (lambda v: in_both(v, "contacts", "first_slot", 20, loads=[["b", 1]]), "its loads are not"),
        (lambda v: v["events"][2]["event"]["task"].update(stations=["x"]), "unknown station"),
        (lambda v: v["events"][0].update(rescued=["a"]), "did not leave so"),
        (lambda v: v["policy"].update(notice_seconds=9000), "within the notice"),
        (lambda v: v["events"][0]["event"].update(end=when(21).isoformat()), "lies in an outage"),
        (lambda v: v["events"][0]["event"].update(held=[[20, 20, "g", 1, None]]), "another round"),
        (lambda v: v.update(revision=9), "revision: is 9"),
        (lambda v: v["settlement"].update(revenue="1"), "revenue"),
        (move_untouched, "the event does not touch it"),
        (drop_the_rescued, "replaying"),
    ],
)
def test_verify_finds_forgeries(amend, files, forge, words):
    amend(OUTAGE, CANCEL, BOOKING)
    assert run("verify", "market.json", "plan.json", "--prices")[0] == 0
    forge(values := json.loads((files / "plan.json").read_text()))
    (files / "plan.json").write_text(json.dumps(values))
    status, _, said = run("verify", "market.json", "plan.json", "--prices")
    assert status == 1
    assert words in said
