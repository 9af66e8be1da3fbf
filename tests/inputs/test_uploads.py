"""Files that come over the network."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from clearing.contracts.bids import Bid
from clearing.errors import InputError, LimitError
from stargs.building import build_market
from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.inputs.tasks import read_bids
from tests.inputs.samples import CLEAN, DISHES, ROWS, one_task, rewritten, workbook

START = datetime(2026, 4, 28, tzinfo=UTC)


def read(content, most_rows=2, **options):
    upload = Upload("bids", content.encode() if isinstance(content, str) else content)
    fleet = ["Dove 1", "Lark"]
    return read_bids(
        upload,
        satellites=fleet,
        stations=["North"],
        start=START,
        most_rows=most_rows,
        **{"warn": print} | options,
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("id,", "name,", 1),
        workbook(Bids=ROWS),
        json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]], default=str),
    ],
    ids=["csv", "xlsx", "json"],
)
def test_bids_keep_their_instants(content):
    lifetime = {"arrival": START.replace(hour=1), "deadline": START.replace(day=29)}
    bid = Bid(name="7", satellite="Lark", **lifetime, size_gb=Decimal("3.125"), bid=61)
    assert read(content)[1] == (2 if content[:1] == "[" else 3, bid)


def test_faults_are_given_by_row_and_column():
    with pytest.raises(InputError) as error:
        read(
            CLEAN.replace("Dove 1", "Gull").replace("bid", "Bid ").replace("61", "€61"),
            currency="USD",
        )
    places = [problem.location for problem in error.value.problems]
    assert places == [("rows", 2, "satellite"), ("rows", 3, "bid")]
    with pytest.raises(InputError) as error:
        read("Dear all,")
    assert [problem.location for problem in error.value.problems] == [()]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (one_task(satellite="Gull"), '"Gull" is not one of your satellites'),
        (one_task(stations="South"), '"South" is not a station that you may use'),
        (one_task(deadline="03/05/2026"), "Write 2026-05-03 or 2026-03-05$"),
        (one_task(deadline="26-04-29"), "Write the year in full$"),
        (one_task(deadline="10:00"), 'give that the title "date"$'),
        (one_task(bid='"1,234"'), "no mark for thousands"),
        (one_task(BID="3"), "Rename one$"),
        (one_task(minutes="3"), "Leave one of them empty$"),
        (one_task().replace("id,", "key,", 1), 'no column "name".*call it "name"$'),
        (one_task().replace("size_gb", "size"), 'call it "size_gb"$'),
        (one_task().replace("size_gb", "size_mb"), 'call it "size_gb"$'),
        (one_task(id="Москва").encode("cp1251"), "Save the file as UTF-8$"),
        (workbook(May=ROWS, June=ROWS), "Keep only one of them$"),
        ("Dear all,", "is not a table of bids"),
    ],
    ids=range(14),
)
def test_a_bidder_gets_advice_that_needs_no_flag(content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    [problem] = error.value.problems
    assert "--" not in str(error.value) + problem.detail
    assert str(error.value).endswith(problem.detail)


@pytest.mark.parametrize(
    "change",
    [
        {"start": "03/05/2026"},
        {"hours": "a day"},
        {"reserve": "-1"},
        {"currency": "$"},
        {"reserve_per_minute": 1, "stations": "id,bandwidth_mbps\nNorth,1"},
        {"stations": "id\nNorth"},
        {"stations": "id,bandwidth_mbps\nEast,1"},
        {"stations": "id,bandwidth_mbps,mask,owner\nNorth,1,5,Tromsø".encode("cp1252")},
        {"contacts": "start,end\n2026-04-28,2026-04-29"},
        {"contacts": "Dear all,"},
        {"radios": "satellite,rate_mbps,from_elevation_deg\nLark,5,10"},
        {"radios": "satellite,rate_mbps\nGull,5"},
        {"radios": "satellite,rate_mbps,band\nLark,5,Ka"},
    ],
    ids=range(13),
)
def test_an_operator_who_uploads_is_told_of_no_flag(change):
    passes = "satellite,station,start,end\nLark,North,2026-04-28,2026-04-29"
    given = {"stations": DISHES, "contacts": passes, "start": START, "hours": 1} | change
    for name in given.keys() & {"stations", "contacts", "radios"}:
        content = given[name]
        given[name] = Upload(name, content.encode() if isinstance(content, str) else content)
    said = []
    try:
        build_market(**given, warn=said.append)
    except InputError as error:
        said.append(str(error))
    assert set(said) - {'the contact report does not name the station "South"'}
    assert not [each for each in said if "--" in each]


def test_uploads_have_limits():
    with pytest.raises(LimitError, match="limit of 1 bids"):
        read(CLEAN, most_rows=1)
    with pytest.raises(LimitError, match="limit of 2 bids"):
        read(one_task(every="8h"))
    with pytest.raises(LimitError, match="16 MiB"):
        read(b" " * (MAX_UPLOAD_BYTES + 1))
    with pytest.raises(InputError, match="not a plain xlsx"):
        read(rewritten(workbook(Bids=ROWS), "spreadsheetml/2006", "other"))


def test_a_market_for_an_open_round_has_links_for_every_satellite():
    rows = (f"{name},North,2026-04-28,2026-04-29\n" for name in ("Lark", "Gull"))
    market = build_market(
        stations=Upload("stations", DISHES.encode()),
        contacts=Upload("passes", f"satellite,station,start,end\n{''.join(rows)}".encode()),
        start=START,
        hours=1,
        warn=print,
    )
    assert (market.tasks, [link.satellite for link in market.links]) == ((), ["Gull", "Lark"])
