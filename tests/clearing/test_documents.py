"""Reading and writing markets: every spelling reads alike, and every fault is placed."""

import gzip
import json
import os
from decimal import Decimal

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stargs
from clearing.contracts import limits
from clearing.contracts.market import market_digest
from clearing.documents.files import write_atomically
from clearing.documents.reading import parse_market, parse_settlement
from clearing.documents.writing import to_json
from clearing.errors import InputError, LimitError
from tests.markets import FULL_MARKETS, market, random_market, task, with_value

DOCUMENT = market([task("añejo [1]", 80.25), task('b\\"{', 60)], start="2026-04-28T00:00:00Z")
TEXT = json.dumps(DOCUMENT, ensure_ascii=False)


def edited(path, value):
    return json.dumps(with_value(DOCUMENT, path, value)).encode()


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        gzip.compress(TEXT.encode()),
        msgpack.packb(DOCUMENT),
        gzip.compress(msgpack.packb(DOCUMENT)),
        json.dumps(DOCUMENT, indent=4, sort_keys=True).replace("\n", "\r\n").encode(),
        TEXT.replace("80.25", '"80.250"').replace(": 60", ": 6.0e1").encode(),
        TEXT.replace('"deadline": 0', '"deadline": 0.0').encode(),
        TEXT.replace("00:00:00Z", "02:00:00+02:00").encode(),
        TEXT.replace("00:00:00Z", "00:00:00").encode(),
    ],
    ids=range(11),
)
def test_every_spelling_is_the_same_market(data):
    expected = stargs.Market.model_validate(DOCUMENT)
    assert parse_market(data) == expected
    assert market_digest(parse_market(data)) == market_digest(expected)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("format",), "stargs.market/3", "format: must be 'stargs.market/1' or"),
        (("reserve",), 5, "reserve: unknown field"),
        (("reserve_price",), -1, "reserve_price: must not be negative"),
        (("slots",), 0, "slots: must be greater than or equal to 1"),
        (("slot_seconds",), 0.5, "slot_seconds: must be a whole number"),
        (("start",), 17, "start: must be an ISO 8601 instant"),
        (("start",), "9999-12-31T23:59:59Z", "start: the horizon would end"),
        (("stations", 0, "bandwidth_mbps"), 0, "stations[0].bandwidth_mbps: must be positive"),
        (("stations",), DOCUMENT["stations"] * 2, 'stations[1].id: the id "g" repeats stations[0]'),
        (
            ("stations", 0, "booked"),
            [{"first_slot": 0, "last_slot": 1, "bandwidth_mbps": 1}],
            "stations[0].booked[0]: [0, 1] leaves the horizon",
        ),
        (("links",), DOCUMENT["links"] * 2, 'links[1]: the link from "s" to "g" repeats links[0]'),
        (("links", 0, "station"), "x", 'links[0].station: unknown station "x"'),
        (("links", 0, "efficiency"), "-1", "links[0].efficiency: must be positive"),
        (("links", 0, "windows"), [[1, 0]], "links[0].windows[0]: [1, 0] runs backwards"),
        (("links", 0, "windows"), [[0, 1]], "links[0].windows[0]: [0, 1] leaves the horizon"),
        (("links", 0, "windows"), [[-1, 0]], "links[0].windows[0][0]: must be greater"),
        (("links", 0, "windows"), [[0, 0, 0]], "links[0].windows[0]: must be two slots"),
        (("tasks", 1, "id"), "añejo [1]", "tasks[1].id: the id"),
        (("tasks", 1, "id"), 7, "tasks[1].id: must be text"),
        (("tasks", 1, "id"), "", "tasks[1].id: must not be empty"),
        (("tasks", 1, "id"), "\ud800", "tasks[1].id: must be a valid string"),
        (("tasks", 1, "arrival"), 1, "tasks[1].deadline: the deadline of task"),
        (("tasks", 1, "arrival"), True, "tasks[1].arrival: must be a number"),
        (("tasks", 1, "bid"), float("nan"), "tasks[1].bid: must be a finite number"),
        (("tasks", 1, "bid"), "1,5", "tasks[1].bid: must be a finite number"),
        (("tasks", 1, "bid"), None, "tasks[1].bid: must be a number"),
        (("tasks", 1, "bid"), "1e999999999", "tasks[1].bid: may have at most 15 digits"),
        (("tasks", 1, "size_gb"), "1e-31", "tasks[1].size_gb: may have at most 15 digits"),
        (("tasks", 1, "\x1b[2J"), 1, r"tasks[1].\x1b[2J: unknown field"),
        (("tasks", 1), [], "tasks[1]: must be an object"),
    ],
)
def test_a_fault_is_named_with_its_place(path, value, message):
    with pytest.raises(InputError) as caught:
        parse_market(edited(path, value), "m.json")
    assert str(caught.value).startswith(f"m.json: {message}")
    assert caught.value.problems[0].location[0] == path[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b'{\n"format": }', "line 2, column 11: not valid JSON"),
        (b"[]", "must be an object"),
        (TEXT.encode("cp1252"), "not UTF-8"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut short"),
        # This time in its header is spelled as a line of titles.
        (gzip.compress(TEXT.encode(), mtime=int.from_bytes(b"a,b\n", "little"))[:-9], "cut short"),
        (msgpack.packb(DOCUMENT)[:-3], "not valid msgpack"),
        (TEXT.replace('"bid": 60', '"bid": 60, "bid": 1').encode(), '"bid" is repeated'),
        (b"\x82\xa1a\x01\xa1a\x02", '"a" is repeated'),
    ],
    ids=range(9),
)
def test_a_damaged_file_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        parse_market(data)


@pytest.mark.parametrize(
    "make",
    [
        lambda: edited(("slots",), limits.MAX_SLOTS + 1),
        lambda: edited(("stations",), [{}] * (limits.MAX_STATIONS + 1)),
        lambda: edited(("tasks",), [0] * (limits.MAX_TASKS + 1)),
        lambda: gzip.compress(b" " * 2**20) * 257,
        lambda: b"[" * 17 + b"]" * 17,
        lambda: b"[" * 100_000,
        lambda: b"\x81\xa1a" + b"\x91" * 100_000,
        lambda: b"[" + b"[]," * limits.MAX_LISTS_AND_OBJECTS + b"0]",
        lambda: b'{"slots": ' + b"9" * 100_000 + b"}",
        lambda: json.dumps(
            market(
                [task(f"t{n}", 1, deadline=20_000) for n in range(3001)],
                links=[
                    {
                        "satellite": "s",
                        "station": "g",
                        "windows": [[n, n] for n in range(0, 20_000, 2)],
                    }
                ],
                slots=20_000,
            )
        ).encode(),
    ],
    ids=range(10),
)
def test_a_limit_is_refused_as_one(make):
    with pytest.raises(LimitError, match="limit"):
        parse_market(make())


@given(st.data())
def test_damage_never_escapes_as_another_error(data):
    whole = data.draw(st.sampled_from([TEXT.encode(), msgpack.packb(DOCUMENT)]))
    cut = data.draw(st.integers(0, len(whole)))
    damaged = whole[:cut] + data.draw(st.binary(max_size=4)) + whole[cut + 1 :]
    try:
        assert isinstance(parse_market(damaged), stargs.Market)
    except InputError as error:
        assert str(error).startswith("market: ")


def test_decimals_are_read_as_typed():
    typed = "60.000000000000000000000000000001"
    assert parse_market(TEXT.replace(": 60", f": {typed}").encode()).tasks[1].bid == Decimal(typed)


@pytest.mark.parametrize("name", ["m.json", "m.json.gz", "m.msgpack"])
def test_what_is_written_reads_back(tmp_path, name):
    document = random_market(1, booked=True)
    document["tasks"][0]["bid"] = "60.000000000000000000000000000001"
    original = stargs.Market.model_validate(document)
    stargs.write(original, tmp_path / name)
    assert stargs.read_market(tmp_path / name) == original
    settlement = stargs.clear(original)
    stargs.write(settlement, tmp_path / name)
    assert stargs.read_settlement(tmp_path / name) == settlement


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "s.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(stargs.ClearingError, match="No space left"):
        write_atomically(tmp_path / "s.json", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_rewritten_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "s.json").touch(mode=0o600)
    (tmp_path / "latest").symlink_to("s.json")
    write_atomically(tmp_path / "latest", b"new")
    assert (tmp_path / "s.json").read_bytes() == b"new"
    assert (tmp_path / "s.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["loop", "long" * 100, "new/", "file/below"])
def test_a_name_that_cannot_be_a_file_is_bad_input(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_atomically(f"{tmp_path}/{name}", b"new")


def test_a_name_may_ask_for_both_msgpack_and_gzip(tmp_path):
    stargs.write(parse_market(TEXT.encode()), tmp_path / "m.msgpack.gz")
    written = msgpack.unpackb(gzip.decompress((tmp_path / "m.msgpack.gz").read_bytes()))
    assert stargs.Market.model_validate(written) == parse_market(TEXT.encode())


@pytest.mark.parametrize("encode", [lambda values: json.dumps(values).encode(), msgpack.packb])
def test_a_flood_of_unknown_fields_is_refused_as_one_fault(encode):
    with pytest.raises(LimitError, match="limit of 1,000 fields"):
        parse_market(encode({**DOCUMENT, **dict.fromkeys(map(str, range(1000)))}))


@pytest.mark.parametrize("given", ["market.json", DOCUMENT], ids=["path", "dict"])
def test_the_python_api_says_how_to_get_a_market_or_a_settlement(given):
    for function in (stargs.clear, stargs.compare, stargs.reserve_curve):
        with pytest.raises(InputError, match=r"stargs\.read_market\(path\)"):
            function(given)
    for function in (stargs.verify, stargs.contacts, stargs.render_report):
        with pytest.raises(InputError, match=r"stargs\.read_settlement\(path\)"):
            function(parse_market(TEXT.encode()), given)


def test_only_windows_within_a_lifetime_count_towards_their_limit(monkeypatch):
    links = [{"satellite": "s", "station": "g", "windows": [[0, 0], [2, 2], [4, 4]]}]
    tasks = [task("a", 1, deadline=2), task("b", 1, deadline=2)]
    data = json.dumps(market(tasks, links=links, slots=5)).encode()
    monkeypatch.setattr(limits, "MAX_TASK_WINDOWS", 4)
    assert len(parse_market(data).tasks) == 2
    monkeypatch.setattr(limits, "MAX_TASK_WINDOWS", 3)
    with pytest.raises(LimitError, match="overlap 4 windows"):
        parse_market(data)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("stations", 0), {"id": "g", "bandwidth_mbps": 1}, "stations[0].antennas: is missing"),
        (("stations", 0, "antennas"), 0, "stations[0].antennas: must be greater than or equal"),
        (("stations", 0, "antennas"), 65, "stations[0].antennas: is past the limit of 64"),
        (("stations", 0, "setup_seconds"), -1, "stations[0].setup_seconds: must be greater"),
        (("stations", 0, "booked", 0, "antenna"), 3, "antenna: there is no antenna 3"),
        (("stations", 0, "booked", 0, "bandwidth_mbps"), 1, "bandwidth_mbps: unknown field"),
        (("stations", 0, "bandwidth_mbps"), 10**14, "links[0]: its rate over the whole horizon"),
        (("links", 0, "profile"), [[1, 2, 0]], "links[0].profile[0][2]: must be positive"),
        (("links", 0, "profile"), [[1, 2, 1.5]], "links[0].profile[0][2]: must be at most 1"),
        (("links", 0, "profile"), [[1, 2, 1, 1]], "profile[0]: must be two slots and a share"),
        (("links", 0, "profile"), [[2, 1, 1]], "links[0].profile[0]: [2, 1] runs backwards"),
        (("links", 0, "profile"), [[1, 10, 1]], "profile[0]: [1, 10] leaves the horizon"),
        (("links", 0, "profile"), [[2, 3, 1], [1, 2, 1]], "profile[0]: [2, 3] overlaps [1, 2]"),
        (("tasks", 0, "size_gb"), 10**9 + 1, "tasks[0].size_gb: is past the limit"),
        (("tasks", 0, "customer"), "", "tasks[0].customer: must not be empty"),
        (("currency",), "euro", "currency: must be a code of three capitals"),
        (("format",), "stargs.market/1", 'belongs to the stations or links of a "stargs.market/2"'),
    ],
)
def test_a_fault_on_antennas_is_named_with_its_place(path, value, message):
    with pytest.raises(InputError) as caught:
        parse_market(json.dumps(with_value(FULL_MARKETS[1], path, value)).encode())
    assert message in str(caught.value)


def test_too_many_slots_of_antennas_are_refused_as_a_limit():
    document = with_value(FULL_MARKETS[1], ("stations", 0, "antennas"), 21)
    with pytest.raises(LimitError, match="antennas times slots come to 21,000,000"):
        parse_market(json.dumps({**document, "slots": 10**6}).encode())


@pytest.mark.parametrize(
    ("number", "choice"),
    [
        (2, {"price_rule": "published"}),
        (2, {"placement": "best-fit"}),
        (2, {"placement": "least-contended"}),
        (1, {"placement": "antennas"}),
    ],
)
def test_a_rule_of_the_other_format_is_refused_by_name(number, choice):
    (rule,) = choice.values()
    with pytest.raises(InputError, match=f'"{rule}" does not apply to a stargs.market/{number}'):
        stargs.clear(stargs.Market.model_validate(FULL_MARKETS[number - 1]), **choice)


def test_a_settlement_that_names_a_rule_of_the_other_format_is_refused():
    written = to_json(stargs.clear(parse_market(TEXT.encode())))
    with pytest.raises(InputError, match='rules: the placement "antennas" does not apply'):
        parse_settlement(written.replace(b"best-fit", b"antennas"))


@pytest.mark.parametrize(
    "data",
    [
        b"id,satellite,bid\nt1,s,5\n",
        "id;satellite;bid\r\nt1;s;5\r\n".encode("utf-8-sig"),
        "id\tsatellite\tbid\r\nt1\ts\t5\r\n".encode("utf-16"),
        b"PK\x03\x04\x14\x00\xff\xfe",
    ],
    ids=["csv", "semicolons", "utf-16", "workbook"],
)
def test_a_spreadsheet_is_pointed_to_the_command_that_reads_it(data):
    with pytest.raises(InputError, match=r"looks like a spreadsheet.*stargs market"):
        parse_market(data)
