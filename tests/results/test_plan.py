import csv
import io
import json
from collections import Counter
from datetime import UTC, datetime

import pytest

from clearing.contracts.money import total
from clearing.documents.files import from_text_cell
from clearing.results.rows import Payment, ScheduledRun
from stargs.exporting.text import to_csv, to_json
from stargs.results import contacts, payments
from tests.markets import market, random_market, task
from tests.results.cases import HOSTILE_IDS, cleared, every_outcome, hostile


def test_contacts_stand_by_station_and_time():
    assert to_csv(
        ScheduledRun._fields, contacts(*cleared(every_outcome()))
    ).decode().splitlines() == [
        "station,satellite,task,start,end,first_slot,last_slot,bandwidth_mbps,volume_gb",
        "north,kite,alpha,2026-04-28T23:58:00Z,2026-04-28T23:59:20Z,0,0,100.0,1.0",
        "north,kite,alpha,2026-04-28T23:59:20Z,2026-04-29T00:00:40Z,1,1,50.0,0.5",
        "north,lark,charlie,2026-04-28T23:59:20Z,2026-04-29T00:00:40Z,1,1,50.0,0.5",
        "south,kite,delta,2026-04-28T23:59:20Z,2026-04-29T00:02:00Z,1,2,200.0,2.0",
    ]


def test_a_start_in_another_zone_is_given_in_utc():
    [contact] = contacts(*cleared(market([task("a", 1)], start="2026-04-28T02:00:00+02:00")))
    assert contact.start == datetime(2026, 4, 28, tzinfo=UTC)
    assert b"2026-04-28T00:01:20Z" in to_json(ScheduledRun._fields, [contact])


def test_without_a_start_there_are_only_slots():
    rows = contacts(*cleared(market([task("a", 1)])))
    assert to_csv(ScheduledRun._fields, rows).splitlines()[1] == b"g,s,a,,,0,0,100.0,1.0"
    assert json.loads(to_json(ScheduledRun._fields, rows))[0]["start"] is None


def test_volumes_add_up_to_sizes_and_payments_to_revenue():
    for seed in range(30):
        case = cleared(random_market(seed))
        volumes = Counter()
        for contact in contacts(*case):
            volumes[contact.task] += contact.volume_gb
        bills = payments(*case)
        assert dict(volumes) == pytest.approx({b.task: float(b.size_gb) for b in bills}, abs=1e-8)
        assert total(bill.payment for bill in bills) == case[1].revenue


def test_amounts_keep_every_digit_and_have_no_exponent():
    price = "0.000000012345678901234567890123"
    bills = payments(*cleared(market([task("a", 1, size_gb=0.1)], reserve_price=price)))
    expected = ["a", "s", "g", "0.1", price, "0.0000000012345678901234567890123"]
    assert to_csv(Payment._fields, bills).decode().splitlines()[1].split(",") == expected
    assert list(json.loads(to_json(Payment._fields, bills))[0].values()) == expected


@pytest.mark.parametrize(("listing", "row_type"), [(contacts, ScheduledRun), (payments, Payment)])
def test_no_cell_is_a_formula_and_no_id_is_lost(listing, row_type):
    rows = listing(*cleared(hostile()))
    text = to_csv(row_type._fields, rows).decode()
    table = list(csv.DictReader(io.StringIO(text, newline="")))
    assert not any(cell.startswith(tuple("=+-@\t\r")) for row in table for cell in row.values())
    objects = json.loads(to_json(row_type._fields, rows))
    for column in ("station", "satellite", "task"):
        assert [from_text_cell(row[column]) for row in table] == sorted(HOSTILE_IDS)
        assert [row[column] for row in objects] == sorted(HOSTILE_IDS)


def test_no_winners_leave_only_the_header():
    rows = payments(*cleared(market([])))
    assert to_csv(Payment._fields, rows) == b"task,satellite,station,size_gb,unit_price,payment\r\n"
    assert json.loads(to_json(Payment._fields, rows)) == []
