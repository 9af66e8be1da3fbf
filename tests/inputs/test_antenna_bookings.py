"""Outages and earlier rounds in a market on antennas."""

import json
import random
from datetime import UTC, datetime, timedelta
from itertools import combinations

import pytest

import stargs
from clearing.errors import InputError
from stargs.inputs.bookings.carrying import carry_over
from stargs.inputs.bookings.ledgers import Use
from stargs.inputs.bookings.outages import read_outages
from tests.inputs.samples import DISHES, HEADER

START = datetime(2026, 4, 28, tzinfo=UTC)


def booked(market, station=0):
    return [tuple(run.model_dump().values()) for run in market.stations[station].booked]


def settlement_of(*contacts, start="2026-04-27T23:00:00Z"):
    fields = ("station", "antenna", "satellite", "first_slot", "last_slot")
    return {
        "format": "stargs.settlement/2",
        "market_digest": "sha256:0",
        "rules": {"price": "critical", "placement": "antennas"},
        "start": start,
        "slot_seconds": 30,
        "revenue": "0",
        "bid_value": "0",
        "contacts": [dict(zip(fields, contact, strict=True)) for contact in contacts],
        "winners": [],
        "losers": [],
    }


def test_an_outage_takes_one_antenna_or_all(build, save):
    outages = """station,start,end,antenna,satellite
        North,2026-04-28 00:10:30,2026-04-28 00:12:30,2,
        North,2026-04-28 01:00,2026-04-28 01:05,,
        North,2026-04-28 02:00,2026-04-28 02:01,1,dove_1
    """
    market = build(stations=DISHES, booked=save("outages", outages))
    assert booked(market) == [(10, 12, 2), (60, 64), (120, 120, 1, "Dove 1")]
    named = save("outages", outages.replace(",2,", ",Antenna 2,"))
    assert build(stations=DISHES, booked=named) == market
    for cell in ("3", "-2", '"1,2"'):
        with pytest.raises(InputError, match='row 2, column "antenna": must be from 1 to 2'):
            build(stations=DISHES, booked=save("outages", outages.replace(",2,", f",{cell},")))


def test_only_the_contacts_that_aws_holds_are_booked(build, save, warned):
    contacts = [
        {
            "contactStatus": status,
            "groundStation": "North",
            "satelliteArn": "arn:example:satellite/9",
            "startTime": f"2026-04-28T0{hour}:00:00+00:00",
            "endTime": f"2026-04-28T0{hour}:08:00+00:00",
        }
        for hour, status in enumerate(("AVAILABLE", "CANCELLED", "SCHEDULED"))
    ]
    reply = save("aws", json.dumps({"contactList": contacts, "nextToken": "more"}))
    assert booked(build(stations=DISHES, booked=reply)) == [(120, 127)]
    assert "object 1 (AVAILABLE), object 2 (CANCELLED)" in warned[0]
    assert 'not read: "nextToken"' in warned[2]
    assert booked(build(booked=reply)) == [(120, 127, 100)]


def test_an_earlier_contact_keeps_its_antenna_its_satellite_and_its_setup(build, save, warned):
    contacts = [
        ("North", 1, "Lark", 100, 116),  # ends 90 s before the horizon, which is just the setup
        ("North", 2, "Lark", 110, 117),
        ("North", 1, "Gone", 131, 140),
        ("North", 2, "Lark", 841, 850),
        ("Closed", 1, "Lark", 0, 9),
    ]
    market = build(stations=DISHES, booked=save("sold", json.dumps(settlement_of(*contacts))))
    assert booked(market) == [(0, 0, 2), (5, 10, 1, "Gone"), (359, 359, 2)]
    assert ['"Gone" had contacts' in each and "renamed" in each for each in warned] == [True]


@pytest.mark.parametrize(
    ("contact", "stations", "message"),
    [
        (("South", 2, "Lark", 120, 130), DISHES, 'antenna 2 of "South".* only 1'),
        (("Closed", 1, "Lark", 120, 130), DISHES, 'unknown station "Closed"'),
        (("North", 1, "Lark", 130, 120), DISHES, "backwards"),
        (("North", 1, "Lark", 120, 130), "id,bandwidth_mbps\nNorth,1", "this market sells pooled"),
    ],
)
def test_a_settlement_that_cannot_be_honoured_is_refused(build, save, contact, stations, message):
    with pytest.raises(InputError, match=message):
        build(stations=stations, booked=save("sold", json.dumps(settlement_of(contact))))


def test_sales_are_carried_over_into_a_built_market_of_either_kind(build, save, warned):
    contacts = [("North", 2, "Lark", 120, 123), ("Closed", 1, "DOVE_1", 130, 133)]
    sold = [stargs.Settlement.model_validate(settlement_of(*contacts))]
    outage = save("outage", "station,start,end\nNorth,2026-04-28 01:00,2026-04-28 01:01")
    market = carry_over(build(stations=DISHES, booked=outage), sold, warn=warned.append)
    assert booked(market) == [(60, 60), (0, 1, 2, "Lark")]
    assert market.links[0].windows == ((0, 4), (7, 359))
    assert [each.partition(". ")[0] for each in warned] == [
        '"Closed" had contacts in this horizon, but this market has no such station',
        '"Lark" had contacts in this horizon, but this market has no such satellite',
    ]
    assert booked(carry_over(build(), sold, warn=print)) == [(0, 1, 100)]
    pooled = stargs.clear(build(), jobs=1)  # 1 GB at 100 Mbps
    assert booked(carry_over(build(stations=DISHES), [pooled], warn=print)) == [(0, 0), (1, 1)]


def test_a_sale_is_kept_under_any_spelling_of_its_names(build, save, warned):
    sold = settlement_of(("NORTH", 2, "dove_1", 120, 123))
    offer = build(stations=DISHES)
    market = carry_over(offer, [stargs.Settlement.model_validate(sold)], warn=warned.append)
    assert booked(market) == [(0, 1, 2, "Dove 1")]
    assert build(stations=DISHES, booked=save("sold", json.dumps(sold))) == market
    contact = Use("north", START, START + timedelta(minutes=2), 2, "DOVE 1")
    assert carry_over(offer, [contact], warn=warned.append) == market
    assert not warned


def test_outages_are_read_without_a_market_and_carried_into_any(build, save, warned):
    rows = "north,2026-04-28 00:10,2026-04-28 00:12,2\nEast,2026-04-28 01:00,2026-04-28 02:00,\n"
    file = save("outages", "station,start,end,antenna\n" + rows)
    outages = read_outages(file, {"North": 2, "East": 1}, now=START, warn=warned.append)
    assert [(each.station, each.antenna) for each in outages] == [("North", 2), ("East", None)]
    for stations, left in ((DISHES, [(10, 11, 2)]), (DISHES.replace("150,2", "150,1"), [])):
        assert booked(carry_over(build(stations=stations), [], outages, warn=print)) == left
    assert booked(carry_over(build(), [], outages, warn=print)) == [(10, 11, 100)]
    assert not warned


@pytest.mark.parametrize("seed", range(4))
def test_three_overlapping_rounds_never_double_book(build, tmp_path, seed):
    draw = random.Random(seed)
    fleet, setup_seconds = ["Lark", "Gull", "Tern", "Wren"], {"North": 90, "South": 0}
    passes = [f"{each},{at},2026-04-28,2026-04-29\n" for each in fleet for at in setup_seconds]
    flown, files = [], []
    for number in range(3):
        offset, slot_seconds = draw.randrange(1500), draw.choice((20, 45, 60, 90))
        rows = []
        for task in range(15):
            arrival = START + timedelta(seconds=draw.randrange(3600))
            lifetime = f"{arrival},{arrival + timedelta(seconds=draw.randrange(300, 900))}"
            rows.append(f"{number}-{task},{draw.choice(fleet)},{lifetime},{draw.randint(1, 6)},9\n")
        market = build(
            HEADER + "".join(rows),
            DISHES,
            "satellite,station,start,end\n" + "".join(passes),
            start=START + timedelta(seconds=offset),
            hours=0.5,
            slot_seconds=slot_seconds,
            booked=files,
        )
        settlement = stargs.clear(market, jobs=1)
        assert settlement.contacts
        files.append(tmp_path / f"{number}.json")
        stargs.write(settlement, files[-1])
        flown += [
            (offset + c.first_slot * slot_seconds, offset + (c.last_slot + 1) * slot_seconds, c)
            for c in settlement.contacts
        ]
    for (_, end, one), (start, _, other) in combinations(sorted(flown, key=lambda c: c[:2]), 2):
        if one.satellite == other.satellite:
            assert end <= start
        elif (one.station, one.antenna) == (other.station, other.antenna):
            assert end + setup_seconds[one.station] <= start
