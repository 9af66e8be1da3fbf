"""Files that come over the network."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from clearing.errors import InputError, LimitError
from stargs.building import build_market
from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.inputs.tasks import read_bids
from tests.inputs.samples import CLEAN, DISHES, ROWS, rewritten, workbook

START = datetime(2026, 4, 28, tzinfo=UTC)


def read(content, most_rows=2, **options):
    upload = Upload("bids", content.encode() if isinstance(content, str) else content)
    fleet = ["Dove 1", "Lark"]
    return read_bids(
        upload, satellites=fleet, start=START, most_rows=most_rows, warn=print, **options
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
    lifetime = (START.replace(hour=1), START.replace(day=29))
    assert read(content)[1][:6] == ("7", "Lark", *lifetime, Decimal("3.125"), 61)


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


def test_uploads_have_limits():
    with pytest.raises(LimitError, match="limit of 1 tasks"):
        read(CLEAN, most_rows=1)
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
