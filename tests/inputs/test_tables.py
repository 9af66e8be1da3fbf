"""A table of tasks, as people save it."""

import gzip
import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.errors import InputError
from tests.inputs.samples import CLEAN, HEADER, ROWS, one_task, workbook

EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("cp1252", "mac_roman")},
    "old line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "grouped thousands": EUROPEAN.replace("1080,25", "1.080,25"),
    "spaced thousands": EUROPEAN.replace("1080,25", "1\xa0080,25"),
    "quoted thousands": CLEAN.replace("1080.25", '"$1,080.25"'),
    "units": CLEAN.replace("5.5", "5.5 GB").replace("bid\n", "bid\n,,UTC,UTC,GB,per GB\n"),
    "titles": CLEAN.replace(HEADER, " Task ID,SAT,Arrival (UTC),deadline,Size [GB],Bid ($/GB)\n"),
    "surroundings": "Bids, week 18\n,,\n" + CLEAN.replace("\n7", "\n\n,,,\n# a remark\n7"),
    "a dated title": "Bids,week 18,2026-04-28,2026-04-29\n" + CLEAN,
    "totals": CLEAN + "Total,,,,8.625,\n",
    "joined files": CLEAN.replace("\n7", f"\n\ufeff{HEADER}7"),
    "other columns": "".join(f'"x\ny",{line},\n' for line in CLEAN.splitlines()),
    "reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "json": json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]], default=str),
    "an id beside a name": CLEAN.replace("id,", "task_id,", 1).replace("bid\n", "bid,task\n"),
    "loose names": CLEAN.replace("Dove 1", "DOVE_1"),
    "workbook": workbook(Notes=[["id"], [1]], Bids=[["Bids"], [], *([None, *r] for r in ROWS)]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_market_however_it_was_saved(build, content):
    assert build(content) == build(CLEAN)


def test_values_are_exact(build):
    first, second = build(CLEAN).tasks
    assert tuple(first.model_dump().values()) == ("Tromsø", "Dove 1", 10, 179, 5.5, 1080.25)
    assert (second.id, second.deadline, second.size_gb) == ("7", 1439, Decimal("3.125"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (one_task(deadline="03/05/2026"), 'row 2, column "deadline": .* 3 May or March 5'),
        (one_task(deadline="2026-04-28 10:00 CST"), "names a time zone"),
        (one_task(deadline="13:05 28-04-2026 (CET)"), "is not a date"),
        (one_task(deadline="2026-02-30"), "is not a date"),
        (one_task(deadline="2026-04-28 25:00"), "is not a date"),
        (one_task(deadline="2026-04-28 10:00-11:00 later"), "time"),
        (one_task(deadline="46140.5"), "is a number, not a date"),
        (one_task(deadline="29:07.3"), "has no date"),
        (one_task(deadline="2026-04-27"), "is before the arrival"),
        (one_task(bid='"1,234"'), "could be 1.234 or 1234"),
        (one_task(bid="1.234").replace(",", ";"), "could be 1.234 or 1234"),
        (EUROPEAN.replace("5,5", "5").replace("3,125", "3.125"), "could be 3.125 or 3125"),
        (CLEAN.replace("5.5", '"5,5"'), "could be 3.125 or 3125"),
        (one_task(bid="80,25").replace("bid", "bid,"), "has 7 cells under 6 titles"),
        (one_task(size_gb="5,5", note=""), "has 8 cells under 7 titles"),
        (one_task(bid=""), 'column "bid": is empty'),
        (one_task(bid="-1"), "must not be negative"),
        (one_task(bid="(5)"), "is not a number"),
        (one_task(bid="5k"), "not a plain number"),
        (one_task(bid="1e999999999"), "at most 15 digits"),
        (one_task(size_gb="0"), "must be positive"),
        (one_task(size_gb="500 MB"), "unit of size_gb"),
        (one_task(size_gb="5,5"), "has 7 cells under 6 titles"),
        (one_task(satellite="Dove 2"), 'unknown satellite "Dove 2". Did you mean "Dove 1"'),
        (one_task(id="a\x1b[2J"), r"\\x1b.*control character"),
        (one_task(id="#REF!"), "in place of a value"),
        (one_task(id='"open'), "row 2: a quotation mark"),
        (one_task(timezone="Europe/Oslo"), "would be ignored"),
        (one_task(unit="MB"), 'column "unit": "MB" would be ignored'),
        ("\n".join(sorted(CLEAN.splitlines())), "row 1: .*above its titles"),
        (workbook(Bids=[ROWS[2], *ROWS[:2]]), "row 1: .*above its titles"),
        (one_task(id="阪今表ウゴウケ").encode("cp932"), "--encoding"),
        (one_task(BID="3"), "could each be bid"),
        (CLEAN.replace("size_gb", "Size (MB)"), "does not name the expected unit"),
        (CLEAN.replace("arrival", "Arrival (CET)"), "does not give dates in UTC"),
        (CLEAN.replace("bid", "total"), 'no column "bid"'),
        (CLEAN.replace("7,", "Tromsø,"), 'row 3, column "id": "Tromsø" repeats row 2'),
        (CLEAN.replace("Tromsø", "Москва").encode("cp1251"), "row 2.*--encoding"),
        (" \n", "is empty"),
        (gzip.compress(CLEAN.encode() * 50, mtime=0), "neither text nor a workbook"),
        (workbook(Bids=ROWS)[:-200], "damaged"),
        (workbook(May=ROWS, June=ROWS), '"May" and "June".*--sheet'),
        (workbook(Bids=[*ROWS, [8, *ROWS[2][1:5], "#N/A"]]), 'sheet "Bids" row 4.*#N/A'),
        (workbook(Bids=[*ROWS, [8, *ROWS[2][1:5], "=1+1"]]), "uncalculated formula"),
        (workbook(Bids=[*ROWS, [8, *ROWS[2][1:5], ROWS[2][2]]]), "took a number for a date"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_wrong_or_in_doubt_is_refused(build, content, message):
    with pytest.raises(InputError, match=f"tasks.dat.*{message}"):
        build(content)


def test_flags_settle_what_is_in_doubt(build):
    def task(content, **flags):
        return build(content, **flags).tasks[0]

    assert task(one_task(deadline="01/05/2026"), day_first=True).deadline == 3 * 1440 - 1
    assert task(one_task(deadline="05/01/2026"), day_first=False).deadline == 3 * 1440 - 1
    assert task(one_task(bid='"1,234"'), decimal_comma=True).bid == Decimal("1.234")
    assert task(one_task(bid='"1,234"'), decimal_comma=False).bid == 1234
    assert task(one_task(bid="1.234"), decimal_comma=True).bid == Decimal("1.234")
    assert task(one_task(id="Москва").encode("cp1251"), encoding="cp1251").id == "Москва"
    assert task(workbook(May=ROWS, June=ROWS[::2]), sheet="June").id == "7"


def test_only_a_number_with_both_marks_shows_a_thousands_mark(build):
    assert (
        build(CLEAN.replace("1080.25", '"1,080.25"').replace("61", '"1,234"')).tasks[1].bid == 1234
    )
    with pytest.raises(InputError, match="could be"):
        build(CLEAN.replace("61", '"1,234"'))


def test_other_dates_show_the_order_of_day_and_month(build):
    market = build(one_task(arrival="28/04/2026", deadline="01/05/2026"))
    assert market.tasks[0].deadline == 3 * 1440 - 1


def test_a_guessed_code_page_is_reported_and_an_unused_column_needs_none(build, warned):
    build(CLEAN.encode("cp1252"))
    assert 'read as cp1252. If "Tromsø" is wrong' in warned[0]
    assert build(one_task(note="東京").encode("cp932")) == build(one_task())


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        ("Made 2026-04-27 09:00 CET\n" + CLEAN, {}, 'row 1 mentions "CET"'),
        (CLEAN + "# in UTC, not local time", {}, 'row 4 mentions "local time"'),
        (CLEAN.replace("size_gb", "Size (Gb)"), {}, "gigabits"),
        (CLEAN.replace("5.5", "5.5 Gb"), {}, "gigabits"),
        (workbook(May=ROWS), {"sheet": "June"}, '"June" is not a visible sheet'),
        (workbook(May=ROWS, June=[ROWS[0][1:]]), {"sheet": "June"}, 'the sheet "May" is read'),
    ],
    ids=range(6),
)
def test_what_may_mean_something_else_is_reported(build, warned, content, options, warning):
    assert build(content, **options) == build(CLEAN)
    assert warning in warned[0]


def test_what_agrees_with_the_table_is_no_fault(build, warned):
    assert build("LAST LIST, times in UTC+0\n" + one_task()) == build(one_task())
    assert not warned
    assert build(one_task(unit="GB", business_unit="Sales")) == build(one_task())


def test_a_bid_that_looks_like_a_remark_is_kept(build):
    for name in ("# 12", "Total", "id"):
        assert build(one_task(id=name)).tasks[0].id == name


@pytest.mark.parametrize(("rows", "lines"), [(3, 3), (20, 20), (500, 21)])
def test_bad_rows_are_reported_together_up_to_a_limit(build, rows, lines):
    with pytest.raises(InputError) as error:
        build(HEADER + "".join(f"{n},Lark,2026-04-28,2026-04-29,1,\n" for n in range(rows)))
    assert len(str(error.value).splitlines()) == lines


@pytest.mark.parametrize(
    ("arrival", "deadline", "slots"),
    [
        ("28 00:00:01", "28 00:04:59", (1, 3)),
        ("27 23:00:00", "28 00:01:00", (0, 0)),
        ("28 00:00:30", "28 00:01:30", (360, 360)),
        ("27 10:00:00", "28 00:00:00", (360, 360)),
    ],
)
def test_a_task_gets_only_whole_slots_and_is_never_dropped(build, warned, arrival, deadline, slots):
    [task] = build(one_task(arrival=f"2026-04-{arrival}", deadline=f"2026-04-{deadline}")).tasks
    assert (task.arrival, task.deadline) == slots
    assert bool(warned) == (slots[0] == 360)


@settings(max_examples=100)
@given(st.sampled_from(ROWS[0]), st.text('0123456789 .,:-+/eTZap"€²٣\n', max_size=24))
def test_any_cell_is_read_or_refused(build, column, text):
    try:
        assert build(one_task(**{column: text})).tasks
    except InputError as error:
        assert "tasks.dat" in str(error)
