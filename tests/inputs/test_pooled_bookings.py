"""Outages and earlier rounds."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

import stargs
from clearing.errors import InputError

START = datetime(2026, 4, 28, tzinfo=UTC)
HEADER = "id,satellite,arrival,deadline,size_gb,bid\n"


def bids(prefix, *sizes_gb, until="2026-04-29"):
    rows = (f"{prefix}{n},Lark,2026-04-28,{until},{size},9\n" for n, size in enumerate(sizes_gb))
    return HEADER + "".join(rows)


def booked(market, station=0):
    return [tuple(run.model_dump().values()) for run in market.stations[station].booked]


@pytest.fixture
def settle(tmp_path):
    def settle(market, name):
        settlement = stargs.clear(market, jobs=1)
        assert stargs.verify(market, settlement) == []
        stargs.write(settlement, tmp_path / name)
        return settlement, tmp_path / name

    return settle


def test_an_outage_takes_every_slot_that_it_touches(build, save):
    outages = """Station,From,To,Bandwidth (Mbps)
        North,2026-04-27 20:00,2026-04-28 00:02:00,
        North,2026-04-28 00:10:30,2026-04-28 00:12:30,30
        North,2026-04-28 00:12:30,2026-04-28 00:15:01,40
        North,2026-04-28 00:14:00,2026-04-28 00:15:00,75
        South,2026-04-28 05:59:59,2026-05-01 00:00:00,
        South,2026-05-02 00:00:00,2026-05-03 00:00:00,
    """
    market = build(booked=save("outages", outages))
    assert booked(market) == [(0, 1, 100), (10, 11, 30), (12, 13, 40), (14, 14, 100), (15, 15, 40)]
    assert booked(market, 1) == [(359, 359, 200)]
    with pytest.raises(InputError, match='row 2, column "Station": unknown station "Nort"'):
        build(booked=save("outages", outages.replace("North", "Nort", 1)))


@pytest.mark.parametrize("seed", range(3))
def test_three_overlapping_rounds_never_overbook_a_slot(build, settle, seed):
    draw = random.Random(seed)
    mbps_by_second, rounds_by_second, files = Counter(), Counter(), []
    for number, suffix in enumerate(("json", "json.gz", "msgpack")):
        offset, slot_seconds = draw.randrange(600), draw.choice((20, 45, 60, 90))
        rows = []
        for task in range(20):
            arrival = START + timedelta(seconds=draw.randrange(3600))
            deadline = arrival + timedelta(seconds=draw.randrange(200, 900))
            rows.append(f"{number}-{task},Lark,{arrival},{deadline},{draw.uniform(0.1, 2):.2f},9\n")
        market = build(
            HEADER + "".join(rows),
            start=START + timedelta(seconds=offset),
            hours=1,
            slot_seconds=slot_seconds,
            booked=files,
        )
        settlement, path = settle(market, f"{number}.{suffix}")
        files.append(path)
        used = Counter()
        for run in (run for winner in settlement.winners for run in winner.schedule):
            for second in range(run.first_slot * slot_seconds, (run.last_slot + 1) * slot_seconds):
                used[offset + second] += run.bandwidth_mbps
        assert used
        mbps_by_second.update(used)
        rounds_by_second.update(used.keys())
    assert max(rounds_by_second.values()) > 1
    assert max(mbps_by_second.values()) == pytest.approx(100, rel=1e-12)


def test_what_is_left_of_a_slot_is_sold_to_the_last_bit(build, settle):
    minute = "2026-04-28 00:01"  # 0.75 GB at 100 Mbps
    _, first = settle(build(bids("a", 0.25, until=minute)), "first")
    _, second = settle(build(bids("b", 0.1, until=minute), booked=first), "second")
    market = build(bids("c", "0.400000000001", 0.4, until=minute), booked=[first, second])
    assert [winner.task for winner in settle(market, "third")[0].winners] == ["c1"]


def test_the_same_settlement_given_twice_counts_once(build, settle, warned):
    market = build(bids("a", 0.3))
    files = [settle(market, name)[1] for name in ("one.json", "copy.msgpack")]
    assert booked(build(bids("b", 1), booked=files)) == [(0, 0, 40)]
    assert "counts only once" in warned[0]
    build(bids("a", 0.3), booked=files[0])
    assert '"a0" won here already' in warned[1]


def test_a_settlement_that_cannot_be_honoured_is_refused(build, settle, save):
    _, path = settle(build(bids("a", 0.3)), "first")
    text = path.read_text()
    for other, message in (
        (text.replace('"North"', '"Old"'), 'unknown station "Old"'),
        (text.replace('"2026-04-28T00:00:00Z"', "null"), "has no start"),
        (text.replace("40.0", "20.0"), "the same market as .*first, but differently"),
    ):
        with pytest.raises(InputError, match=message):
            build(booked=[path, save("other", other)])


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        ("2026-04-28 01:00,2026-04-28 01:00", "row 2 ends when it starts"),
        ("2025-04-28,2025-04-29", "no outage is in the horizon"),
    ],
)
def test_outages_that_book_nothing_are_reported(build, save, warned, times, warning):
    assert booked(build(booked=save("outages", f"station,start,end\nNorth,{times}"))) == []
    assert [warning in each for each in warned] == [True]


def test_a_table_without_outages_is_reported(build, save, warned):
    for content in ("station,start,end", '{"contactList": []}'):
        build(booked=save("outages", content))
    assert ["no outage is in the horizon" in each for each in warned] == [True, True]
    with pytest.raises(InputError, match="is not a settlement or a table of outages"):
        build(booked=save("outages", '{"error": "denied"}'))
