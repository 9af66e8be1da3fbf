"""A zone, a currency or a unit that changes the meaning is applied or refused, wherever it is."""

import json

import pytest

from clearing.errors import InputError
from tests.inputs.samples import DISHES, one_task

ROW = {
    "id": "a",
    "satellite": "Lark",
    "arrival": "2026-04-28 01:00",
    "deadline": "2026-04-28 05:00",
    "size_gb": 1,
    "bid": 300,
}
ZONED = {"arrival": "2026-04-28T03:00+02:00", "deadline": "2026-04-28T07:00+02:00"}


def listing(outer=(), **fields):
    return json.dumps({**dict(outer), "bids": [ROW | fields]})


YEN = {
    "around the list": listing({"currency": "JPY"}),
    "deep around it": listing({"meta": {"billing": {"ccy": "jpy"}}}),
    "under a foreign title": listing({"Währung": "JPY"}),
    "an inner field": listing(price={"currencyCode": "JPY"}),
    "a column of units": one_task(unit="JPY/GB"),
    "a foreign column": one_task(devise="JPY"),
    "a second column": one_task(currency="", bid_currency="JPY"),
    "a caption": "Bids in JPY\n" + one_task(),
    "a caption in short": "Week 18 (JPY/GB)\n" + one_task(),
    "a row above": "Currency:,JPY\n" + one_task(),
    "a comment": one_task() + "# all prices in yen",
}


@pytest.mark.parametrize("content", YEN.values(), ids=YEN)
def test_a_currency_is_applied_wherever_it_stands(build, warned, content):
    assert (build(content).currency, warned) == ("JPY", [])
    with pytest.raises(InputError, match='is in "JPY", but the market is in "EUR"'):
        build(content, currency="EUR")


@pytest.mark.parametrize("title", ["Offer (MXN)", "offer_mxn_per_gb", "Offer (₺)", "Offer in kr"])
def test_an_answer_does_not_hide_the_currency_of_a_title(build, title):
    with pytest.raises(InputError, match='but the market is in "EUR"'):
        build(one_task().replace("bid", title), currency="EUR", column={title: "bid"})


ZONES = {
    "around the list": lambda times: listing({"timezone": "Europe/Oslo"}, **times),
    "an offset around it": lambda times: listing({"meta": {"utcOffset": 120}}, **times),
    "beside a time": lambda times: listing(
        **{k: {"dateTime": v, "timeZone": "W. Europe Standard Time"} for k, v in times.items()}
    ),
    "a foreign column": lambda times: one_task(**times, Zeitzone="Europe/Oslo"),
    "a column of offsets": lambda times: one_task(**times, shift="+02:00"),
    "a number of hours": lambda times: one_task(**times, offset="2"),
    "a caption": lambda times: "All times are CEST\n" + one_task(**times),
    "a comment": lambda times: one_task(**times) + "# in local time",
}


@pytest.mark.parametrize("write", ZONES.values(), ids=ZONES)
def test_a_zone_is_refused_unless_the_times_have_their_own(build, warned, write):
    with pytest.raises(InputError, match="Write the times in UTC or with an offset"):
        build(write({name: ROW[name] for name in ZONED}))
    [task] = build(write(ZONED)).tasks
    assert (task.arrival, task.deadline, warned) == (60, 299, [])


@pytest.mark.parametrize(
    "content",
    [
        listing({"note": "prices in JPY"}),
        listing({"unit": "MXN/GB"}),
        listing({"currency": 392}),
        one_task(moneda="MXN"),
        one_task(currency="Mexican pesos"),
    ],
    ids=range(5),
)
def test_a_currency_that_is_named_in_passing_is_not_taken_for_the_markets(build, content):
    with pytest.raises(InputError, match='but the market is in "EUR"'):
        build(content, currency="EUR")


def test_a_currency_may_go_by_its_name(build):
    assert build(one_task(currency="Mexican pesos"), currency="MXN").currency == "MXN"


def test_a_note_around_the_list_may_name_a_zone_but_its_offset_is_that_of_a_page(build):
    assert build(listing({"offset": 100})) == build(listing())
    with pytest.raises(InputError, match='the field "note" mentions "CEST"'):
        build(listing({"note": "times are CEST"}))


def test_a_title_that_only_ends_like_that_of_zones_is_not_one(build):
    assert build(one_task(Einsatz="Flut")) == build(one_task())


def test_utc_beside_the_times_changes_nothing(build, warned):
    assert build(listing({"timeZone": "Etc/UTC"}, tz="UTC+00:00")) == build(listing())
    assert not warned


@pytest.mark.parametrize(
    "content",
    [
        listing({"unit": "MB"}),
        listing({"bid_per": "MB"}),
        listing({"units": {"size": "megabytes"}}),
        listing(price={"unit": "cents"}),
        one_task(uom="EUR per TB"),
        "Sizes in MB\n" + one_task(),
        one_task(size_gb="", minutes="1", unit="hours"),
    ],
    ids=range(7),
)
def test_another_unit_is_refused_wherever_it_stands(build, content):
    with pytest.raises(InputError, match=r"would be ignored\. Convert the figures"):
        build(content, DISHES, reserve_per_minute=0)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        *((title, "size_gb") for title in ("MB to send", "payloadMegabytes", "data.bytes")),
        *((title, "bid") for title in ("Price per hour", "cents/GB", "EUR/pass", "Total price")),
        *((title, "deadline") for title in ("Local end", "endLocal", "End (Europe/Oslo)")),
    ],
)
def test_an_answer_forces_no_unit_through(build, title, name):
    with pytest.raises(InputError, match="Convert the column and call it"):
        build(one_task().replace(name, title, 1), column={title: name})


@pytest.mark.parametrize(
    "title", ["baud", "Symbol rate", "speed_ksps", "bitrateKbps", "speedkbps", "kbit/s"]
)
@pytest.mark.parametrize("is_forced", [False, True])
def test_a_rate_in_another_unit_is_refused_with_no_advice_to_force_it(
    build, save, title, is_forced
):
    radios = save("radios", json.dumps([{"satellite": "Lark", title: 9600}]))
    with pytest.raises(InputError, match="does not name the expected unit, but"):
        build(stations=DISHES, radios=radios, column={title: "rate_mbps"} if is_forced else ())


def test_a_field_around_the_list_gets_advice_that_works(build, warned):
    build(listing({"page": 1}))
    assert warned.pop().endswith('not read: "page"; to settle this, pass --column TITLE=ignore')
    build(listing({"page": 1}), column="page=ignore")
    assert not warned
