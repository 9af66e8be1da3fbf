"""Events on a real service: the plan, the changes, the bills and the invoice that they leave."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from types import SimpleNamespace
from uuid import uuid4

import icalendar
import openpyxl
import pytest

import stargs
from stargs.protocol.signing import Verifier
from tests.rounds.house import SLOT, market_for, refusal
from tests.rounds.test_access import readable
from tests.service.rig import until
from tests.support import call_stargs

pytestmark = pytest.mark.long

POLICY = {"refund_share": "0.5", "late_price_factor": 2}


def passes(**windows):
    return [{"satellite": name, "station": "g", "windows": runs} for name, runs in windows.items()]


def settled_day(house, **choices):
    """Ann's 2 GB and Bob's 3 GB go early. The one late pass of both has room for either."""
    ann, bob = house.bidder("ann-firm", "ann-bird"), house.bidder("bob-firm", "bob-bird")
    links = passes(**{ann.satellite: [[0, 1], [20, 22]], bob.satellite: [[4, 6], [20, 22]]})
    shape = {"on_antennas": True, "slots": 30, "links": links}
    round_ = house.open(ann, bob, choices=POLICY | choices, **shape)
    ann.offer(round_, "ann-job", 50, 2)
    bob.offer(round_, "bob-job", 50, 3)
    round_ = house.settle(round_)

    def at(slot):
        return round_.start + slot * SLOT

    def outage(first, end, **options):
        return house.operator.report_outage("g", at(first), at(end), **options)

    def contacts(client=house.operator):
        rows = client.contacts(round_.start, round_.end)
        return [(row.first_slot, row.last_slot, row.state) for row in rows]

    period = {"from": round_.start.isoformat(), "to": round_.end.isoformat()}
    return SimpleNamespace(**locals())


@pytest.fixture
def day(house):
    return settled_day(house)


def fates(answer):
    return {change.name: change.change for change in answer.changes if change.subject == "task"}


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table.decode("utf-8-sig"))))


def test_an_outage_rescues_one_task_and_drops_the_other(house, day):
    ann, bob, round_id = day.ann, day.bob, day.round_.id
    statement, counts = ann.result(round_id).statement, house.rig.metrics()
    tried = day.outage(0, 10, dry_run=True)
    assert day.contacts() == [(0, 1, "planned"), (4, 6, "planned")]
    assert not [each for each in house.operator.outages() if each.start == day.at(0)]
    done = day.outage(0, 10)
    assert fates(tried) == fates(done) == {"ann-job": "dropped", "bob-job": "rescued"}
    assert [(each.amount, each.currency) for each in done.credits] == [(20, "EUR")]
    assert day.contacts() == [(0, 1, "cancelled"), (4, 6, "cancelled"), (20, 22, "planned")]
    assert day.contacts(ann) == [(0, 1, "cancelled")]
    assert [row["first_slot"] for row in rows_of(house.operator.plan(round_id))] == ["20"]

    result = ann.result(round_id)
    assert (result.bids[0].state, result.credit, result.due) == ("dropped", 20, 0)
    assert result.statement == statement
    assert 'Dropped after an outage at station "g"' in result.bids[0].explanation
    assert [row["amount_due"] for row in rows_of(bob.bill(round_id))] == ["", "30.00"]
    invoice = house.operator.invoice(day.round_.start, day.round_.end)
    assert [
        (line.name, line.state, line.payment, line.credit, line.owed) for line in invoice.lines
    ] == [
        ("ann-job", "dropped", 20, 20, 0),
        ("bob-job", "booked", 30, 0, 30),
    ]
    assert [(t.customer, t.due) for t in invoice.totals] == [(ann.id, 0), (bob.id, 30)]
    assert [each.id for each in invoice.rounds] == [round_id]
    assert house.operator.round(round_id).revision == 1

    grown = {name: value - counts.get(name, 0) for name, value in house.rig.metrics().items()}
    assert grown['stargs_events_total{kind="outage"}'] == 1
    assert grown['stargs_changed_tasks_total{change="dropped"}'] == 1
    assert grown['stargs_credits_total{currency="EUR"}'] == 20


def test_a_round_says_what_it_said_until_an_event_changes_it(house, day):
    def answers(client):
        return client.plan(day.round_.id, "json"), client.bill(day.round_.id)

    before = answers(house.operator), answers(day.bob), day.bob.result(day.round_.id)
    assert day.outage(10, 12).changes == []
    assert answers(house.operator) == before[0]
    day.ann.cancel_task(day.round_.id, "ann-job")
    assert (answers(day.bob), day.bob.result(day.round_.id)) == before[1:]


def test_cancelling_frees_time_that_a_newcomer_books_late(house, day):
    round_, ann = day.round_, day.ann
    (_, change) = ann.cancel_task(round_.id, "ann-job").changes
    assert (change.state, change.credit, change.owed) == ("cancelled", 10, 10)
    signed = json.loads(Verifier(ann.keys().model_dump()).payload(change.receipt))
    assert signed.items() >= {"format": "stargs.change/1", "bidder": ann.id, "credit": "10"}.items()
    assert "its state is cancelled" in refusal(409, ann.cancel_task, round_.id, "ann-job")
    assert "no bid named" in refusal(404, ann.cancel_task, round_.id, "bob-job")

    house.operator.remove_bidder(ann.id)
    heir = house.player(house.operator.add_bidder(ann.id, [ann.satellite]))
    terms = heir.terms(round_, size_gb=5)
    assert "late price of 20" in refusal(422, heir.book, round_.id, "a/b", **terms | {"bid": 19})
    assert "no room" in refusal(409, heir.book, round_.id, "a/b", **terms | {"size_gb": 6})
    assert "not one of your" in refusal(422, day.bob.book, round_.id, "a/b", **terms)
    assert fates(heir.book(round_.id, "a/b", **terms | {"bid": 99})) == {"a/b": "booked"}
    assert "already" in refusal(409, heir.book, round_.id, "a/b", **terms)
    result = heir.result(round_.id)
    assert [(bid.name, bid.late, bid.payment) for bid in result.bids] == [("a/b", True, 100)]
    assert (result.due, len(result.contacts), heir.check(round_.id, [])) == (100, 2, [])
    totals = house.operator.invoice(round_.start, round_.end).totals
    assert [(t.customer, t.due) for t in totals[:2]] == [(ann.id, 10), (f"{ann.id}/2", 100)]
    assert "a/b" in [row["task"] for row in rows_of(house.operator.bill(round_.id))]


def test_calendars_keep_their_uids_through_fresh_passes_and_failures(house, day):
    def events(data):
        found = icalendar.Calendar.from_ical(data).walk("VEVENT")
        return {str(e["uid"]): (int(e["sequence"]), str(e["status"]), e.start) for e in found}

    first, second = events(house.operator.plan(day.round_.id, "ics"))
    links = passes(**{day.ann.satellite: [[1, 2]], day.bob.satellite: [[4, 6]]})
    fresh = market_for([], day.round_.start, on_antennas=True, slots=30, links=links)
    done = house.operator.refresh_passes(day.round_.id, stargs.Market.model_validate(fresh))
    assert fates(done) == {"ann-job": "rescued"}
    failed = day.bob.contacts(day.round_.start, day.round_.end)[0].id
    assert fates(house.operator.fail_contact(failed)) == {"bob-job": "dropped"}
    expected = {first: (1, "CONFIRMED", day.at(1)), second: (1, "CANCELLED", day.at(4))}
    assert events(house.operator.plan(day.round_.id, "ics")) == expected
    assert events(house.operator.live_plan("ics", day.at(0), day.at(30))) == expected
    assert house.operator.live_plan("xml", day.at(0), day.at(30)).count(b"<scheduledPackage") == 1
    assert len(rows_of(house.operator.live_plan("csv", day.at(0), day.at(30)))) == 1
    assert house.operator.contacts(day.at(3), day.at(4)) == []
    assert house.operator.contacts(day.at(0), day.at(30), station="other") == []

    assert "its state is failed" in refusal(409, house.operator.fail_contact, failed)
    assert "no contact" in refusal(404, house.operator.fail_contact, f"{failed}0")
    longer = stargs.Market.model_validate(fresh | {"slots": 31})
    assert "slots: must be as" in refusal(422, house.operator.refresh_passes, day.round_.id, longer)


def test_the_feed_and_the_etag_move_only_for_those_concerned(house, day):
    def tag(token, known=""):
        answer = house.ask("GET", "/v1/plan", token, {"If-None-Match": known}, params=day.period)
        return answer.status_code, answer.headers["ETag"]

    tags = {client: tag(client.token)[1] for client in (day.ann, day.bob)}
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(day.ann.changes, wait_seconds=60)
        done = day.ann.cancel_task(day.round_.id, "ann-job")
    assert waiting.result().changes == done.changes
    assert day.ann.changes(waiting.result().next_cursor).changes == day.bob.changes().changes == []
    assert [tag(client.token, known)[0] for client, known in tags.items()] == [200, 304]
    assert fates(house.operator.changes(done.changes[0].cursor - 1)) == {"ann-job": "cancelled"}


def test_no_bidder_learns_whose_task_freed_or_took_a_slot(house, day):
    answers = {"ann": [], "bob": []}
    day.outage(0, 10)
    path = f"/v1/rounds/{day.round_.id}"
    terms = day.ann.terms(day.round_)
    answers["ann"].append(house.ask("PUT", f"{path}/bookings/x", day.ann.token, json=terms))
    answers["bob"].append(house.ask("POST", f"{path}/bids/bob-job/cancel", day.bob.token))
    answers["ann"].append(house.ask("PUT", f"{path}/bookings/x", day.ann.token, json=terms))
    assert [answer.status_code for answer in answers["ann"]] == [409, 201]
    for name, other in (("ann", "bob"), ("bob", "ann")):
        token, rival = getattr(day, name).token, getattr(day, other)
        reads = ["/v1/changes", f"{path}/result"]
        reads += [f"{p}?format={f}" for p in ("/v1/plan", f"{path}/plan") for f in ("ics", "json")]
        reads += [
            f"{p}?format={f}" for p in ("/v1/invoice", f"{path}/bill") for f in ("xlsx", "csv")
        ]
        answers[name] += [house.ask("GET", each, token).raise_for_status() for each in reads]
        text = "".join(map(readable, answers[name]))
        assert f"{name}-job" in text
        secrets = [f"{other}-", *(bid.task for bid in rival.result(day.round_.id).bids)]
        secrets += [row.id for row in rival.contacts()]
        assert [word for word in secrets if word in text] == []


def test_a_repeated_event_takes_effect_once(house, day):
    def book(key, **changes):
        path, terms = f"/v1/rounds/{day.round_.id}/bookings/x", day.ann.terms(day.round_, **changes)
        return house.ask("PUT", path, day.ann.token, {"Idempotency-Key": key}, json=terms)

    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(book, ["k"] * 4))
    assert {(answer.status_code, answer.text) for answer in answers} == {(201, answers[0].text)}
    assert house.operator.round(day.round_.id).revision == 1
    assert "Idempotency-Key" in book("k", size_gb=2).text


def test_a_repeat_gets_its_first_answer_from_a_full_store(house, day):
    fresh = market_for([day.ann.satellite], day.round_.start, on_antennas=True, slots=30)
    path, terms = f"/v1/rounds/{day.round_.id}", day.ann.terms(day.round_)

    def ask(key):
        headers = {"Idempotency-Key": f"{day.round_.id}-{key}"}
        booked = house.ask("PUT", f"{path}/bookings/{key}", day.ann.token, headers, json=terms)
        return booked, house.ask("PUT", f"{path}/passes", headers=headers, json=fresh)

    first, limit = ask("x"), house.redis.config_get("maxmemory")["maxmemory"]
    assert [answer.status_code for answer in first] == [201, 200]
    house.redis.config_set("maxmemory", 1)
    try:
        until(lambda: [answer.status_code for answer in ask(uuid4().hex)] == [503, 503])
        assert [answer.text for answer in ask("x")] == [answer.text for answer in first]
    finally:
        house.redis.config_set("maxmemory", limit)


def test_an_events_answer_goes_with_its_round_and_it_is_not_applied_again(house):
    ann = house.bidder()
    round_ = house.open(ann, start=house.free_day(1997), on_antennas=True)
    ann.offer(round_, "job")
    house.settle(round_)
    outage = {"station": "g", "start": round_.start.isoformat(), "end": round_.end.isoformat()}

    def report():
        return house.ask("POST", "/v1/outages", headers={"Idempotency-Key": round_.id}, json=outage)

    assert report().json()["dropped"] == 1
    house.operator.delete_round(round_.id)
    assert (report().status_code, "now deleted" in report().text) == (409, True)
    assert house.redis.keys(f"*{round_.id}:event*") == []


def test_an_invoice_keeps_apart_the_accounts_that_had_one_id(house):
    ann, start = house.bidder(), house.free_day()
    first, both, last = (house.open(ann, start=start + timedelta(hours=n)) for n in range(3))
    ann.offer(first, "job", size_gb=1)
    ann.offer(both, "job", size_gb=1)
    house.operator.remove_bidder(ann.id)
    heir = house.player(house.operator.add_bidder(ann.id, [ann.satellite]))
    heir.offer(both, "job", size_gb=3)
    heir.offer(last, "job", size_gb=4)
    for round_ in (first, both, last):
        house.settle(round_)

    def totals(reader):
        return [(t.customer, t.due) for t in reader.invoice(first.start, last.end).totals]

    assert totals(house.operator) == [(ann.id, 20), (f"{ann.id}/2", 70)]
    assert totals(heir) == [(f"{ann.id}/2", 70)]


def test_fresh_passes_that_respell_a_satellite_are_refused(house, day):
    fresh = market_for([day.ann.satellite.upper()], day.round_.start, on_antennas=True, slots=30)
    fresh = stargs.Market.model_validate(fresh)
    assert "must be spelt" in refusal(422, house.operator.refresh_passes, day.round_.id, fresh)
    assert house.operator.round(day.round_.id).revision == 0


def test_outages_are_booked_in_open_rounds_come_from_files_and_end_early(house):
    ann = house.bidder()
    round_ = house.open(ann, on_antennas=True, choices=POLICY)
    ann.offer(round_, "large", 90, 8)
    ann.offer(round_, "small", 50, 2)
    table = (
        f"station,start,end\nG,{round_.start},{round_.start + 7 * SLOT}\ng,2001-01-01,2001-01-02"
    )
    reported = house.operator.report_outages(table.encode())
    assert (len(reported.outages), "is past" in reported.warnings[0]) == (1, True)
    assert "known already" in house.operator.report_outages(table.encode()).warnings[0]
    assert ann.passes(round_.id)[0].most_gb == 2
    assert house.settle(round_).revision == 0
    assert [bid.outcome for bid in ann.result(round_.id).bids] == ["lost", "won"]
    assert "no room" in refusal(409, ann.book, round_.id, "late", **ann.terms(round_))
    house.operator.end_outage(reported.id, round_.start + SLOT)
    assert fates(ann.book(round_.id, "late", **ann.terms(round_, size_gb=6))) == {"late": "booked"}
    assert "sooner already" in refusal(409, house.operator.end_outage, reported.id, round_.end)


def test_an_outage_during_the_clearing_is_in_the_plan_when_it_settles(house):
    ann = house.bidder()
    round_ = house.open(ann, on_antennas=True)
    ann.offer(round_, "job", 50, 2)
    house.rig.gate("hold-select")
    house.operator.close_round(round_.id)
    house.rig.held("select")
    assert house.operator.report_outage("g", round_.start, round_.end).changes == []
    house.rig.open_gates()
    assert house.ended(round_).revision == 1
    assert fates(ann.changes()) == {"job": "dropped"}


def test_an_outage_without_a_beginning_or_an_end_is_booked(house):
    ann, values = house.bidder(), {"id": "h", "bandwidth_mbps": 100, "antennas": 1}
    links = [{"satellite": ann.satellite, "station": "h", "windows": [[0, 9]]}]
    round_ = house.open(ann, on_antennas=True, stations=[values], links=links)
    ann.offer(round_, "job")
    outage = house.operator.report_outage("h", "0001-01-01", "9999-12-31T23:59:59")
    assert house.settle(round_).winners == 0
    assert house.operator.end_outage(outage.id, "0001-01-01").outages[0].end.year == 1


def test_overlapping_rounds_sell_no_time_twice(house, day):
    carl = house.bidder()
    day.bob.cancel_task(day.round_.id, "bob-job")
    links = passes(**{carl.satellite: [[0, 6], [20, 22]]})
    later = house.open(carl, start=day.at(0), on_antennas=True, slots=30, links=links)
    carl.offer(later, "job", 50, 7)  # it fits only with what Bob gave up
    terms = day.ann.terms(day.round_)
    assert "no room" in refusal(409, day.ann.book, day.round_.id, "on offer", **terms)
    house.settle(later)
    assert day.contacts(carl) == [(3, 6, "planned"), (20, 22, "planned")]
    assert "no room" in refusal(409, day.ann.book, day.round_.id, "sold", **terms)
    carl.cancel_task(later.id, "job")
    assert fates(day.outage(0, 3)) == {"ann-job": "rescued"}


def test_bad_events_are_refused(house, day):
    report, start, end = house.operator.report_outage, day.at(0), day.at(9)
    assert '"nowhere"' in refusal(422, report, "nowhere", start, end)
    assert "no antenna 9" in refusal(422, report, "g", start, end, antenna=9)
    assert "after its start" in refusal(422, report, "g", end, start)
    assert "outside the horizon" in refusal(422, report, "g", "1990-01-01", "1990-01-02")
    assert "at least 1" in refusal(422, house.open, choices={"late_price_factor": "0.9"})
    assert "from 0 to 1" in refusal(422, house.open, choices={"refund_share": 2})
    assert "later than from" in refusal(422, house.operator.invoice, end, start)
    assert house.operator.round(day.round_.id).revision == 0

    pooled, plain = house.open(day.ann), house.open(day.ann, on_antennas=True)
    for round_ in (pooled, plain):
        day.ann.offer(round_, "job")
    assert "state is open" in refusal(409, day.ann.cancel_task, plain.id, "job")
    for round_ in (pooled, plain):
        house.settle(round_)
    assert "no late bookings" in refusal(409, day.ann.book, plain.id, "x", **day.ann.terms(plain))
    assert "pooled" in refusal(409, day.ann.cancel_task, pooled.id, "job")
    assert "pooled" in refusal(409, report, "g", pooled.start, pooled.end)
    assert [line.owed for line in day.ann.invoice(pooled.start, pooled.end).lines] == [10]


def test_an_invoice_is_fit_to_send_and_says_what_is_gone(house):
    ann, start = house.bidder(), house.free_day(1995)
    rounds = [house.open(ann, start=start + timedelta(hours=n), on_antennas=True) for n in range(3)]
    for round_ in rounds:
        ann.offer(round_, "=1+1", 50, "0.0004")
        house.settle(round_)
    assert "too late to cancel" in refusal(409, ann.cancel_task, rounds[0].id, "=1+1")
    house.operator.report_outage("g", rounds[0].start, rounds[0].end)
    house.operator.delete_round(rounds[0].id)
    assert [
        key for key in house.redis.keys(f"*{rounds[0].id}*") if house.redis.ttl(key) == -1
    ] == []
    assert ann.changes().changes == []

    period = start, start + timedelta(hours=3)
    invoice = ann.invoice(*period)
    assert [each.id for each in invoice.gone] == [rounds[0].id]
    assert [(str(t.owed), str(t.due)) for t in invoice.totals] == [("0.008", "0.01")]
    assert ann.invoice(rounds[1].start, rounds[2].start).gone == []
    assert rounds[0].id in rows_of(ann.invoice_file("csv", *period))[-1]["name"]
    book = openpyxl.load_workbook(io.BytesIO(ann.invoice_file("xlsx", *period)))
    summary = str(list(book["Invoice"].values))
    assert all(words in summary for words in ("Issued on", "Incomplete", "Amount due", "0.01"))
    line = book["Lines"][book["Lines"].max_row]
    assert (line[1].value.date(), line[3].data_type) == (start.date(), "s")
    assert line[6].number_format == "#,##0.00"


def test_the_commands(house, day, tmp_path):
    def run(token, *words):
        done = call_stargs(*words, "--url", house.url, "--token", token, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    operator, round_id = house.rig.settings["STARGS_API_TOKEN"], day.round_.id
    outage = "outages", "add", "g", "--start", day.at(0), "--end", day.at(3)
    assert "dry run" in run(operator, *outage, "--dry-run")
    outage_id = run(operator, *outage).split()[-1]
    assert outage_id in run(operator, "outages", "list")
    assert "ends at" in run(operator, "outages", "end", outage_id)
    contact = run(day.bob.token, "plan", "show").splitlines()[1].split()[0]
    assert "Dropped: 1. Credits: 30 EUR" in run(operator, "plan", "failed", contact)
    assert "10 EUR is credited" in run(day.ann.token, "bids", "cancel", round_id, "ann-job")
    flags = [(f"--{name.replace('_', '-')}", v) for name, v in day.bob.terms(day.round_).items()]
    assert "Booked late" in run(day.bob.token, "bids", "book", round_id, "x", *sum(flags, ()))
    assert json.loads(run(day.bob.token, "plan", "changes").splitlines()[-1])["change"] == "booked"
    assert run(day.bob.token, "invoice").split()[-4:] == ["50", "30", "20", "EUR"]
    run(day.bob.token, "invoice", "-o", "invoice.xlsx")
    assert openpyxl.load_workbook(tmp_path / "invoice.xlsx").sheetnames == ["Invoice", "Lines"]
