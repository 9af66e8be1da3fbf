"""The fields with which a task asks for minutes, or names its stations."""

import json

import pytest

import stargs
from clearing.contracts.market import market_digest
from clearing.documents.columnwise import market_from_json, pack_market, unpack_market
from clearing.documents.decoding import survey
from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json

TASK = {"satellite": "tern", "arrival": 0, "deadline": 9, "bid": 2}
DATA = {"id": "images", **TASK, "size_gb": 7.5}
TIME = {"id": "command", **TASK, "minutes": 6, "stations": ["south", "north"]}


def market(*tasks, antennas=True, **heading):
    dish = {"antennas": 1} if antennas else {}
    return {
        "format": f"stargs.market/{1 + antennas}",
        "slot_seconds": 60,
        "slots": 10,
        **heading,
        "stations": [{"id": name, "bandwidth_mbps": 100, **dish} for name in ("north", "south")],
        "links": [{"satellite": "tern", "station": "north", "windows": [[0, 9]]}],
        "tasks": list(tasks),
    }


def read(document):
    return parse_market(json.dumps(document).encode())


def test_both_readers_and_a_packed_market_keep_the_fields():
    document = market(DATA, TIME, {**DATA, "id": "more", "size_gb": 6}, reserve_per_minute=0)
    text, by_rows = json.dumps(document).encode(), stargs.Market.model_validate(document)
    for each in (
        by_rows,
        market_from_json(text, survey(text)),
        unpack_market(pack_market(by_rows)),
    ):
        assert each.columns.tasks.quantity.tolist() == [7.5, 6, 6]
        assert each.columns.tasks.stations.tolist() == [None, ("south", "north"), None]
        assert [task.quantity for task in each.tasks] == [7.5, 6, 6]
        assert json.loads(to_json(each))["tasks"] == document["tasks"]
        assert each.reserve_per_minute == 0
        assert each == by_rows


def test_the_digest_takes_in_each_field_but_not_its_spelling():
    def digest(task, reserve=8):
        return market_digest(read(market(task, reserve_per_minute=reserve)))

    assert digest(TIME) == digest({**TIME, "minutes": "6.0", "stations": ["north", "south"] * 2})
    changes = {"minutes": 7}, {"minutes": None, "size_gb": 6}, {"stations": ["north"]}
    others = [digest({**TIME, **change}) for change in (*changes, {"stations": None})]
    assert len({digest(TIME), digest(TIME, 0), digest(DATA, 0), digest(DATA, None), *others}) == 8


@pytest.mark.parametrize(
    ("document", "error"),
    [
        (market(DATA, TIME), 'reserve_per_minute: is missing, but task "command" asks for minutes'),
        (market(DATA, TIME, antennas=False), 'tasks[1].minutes: task "command" asks for minutes'),
        (market(antennas=False, reserve_per_minute=1), "reserve_per_minute: a pooled market sells"),
        (market(reserve_per_minute=-1), "reserve_per_minute: must not be negative"),
        (market({**DATA, "minutes": 6}), "tasks[0].minutes: a task has either size_gb or minutes"),
        (market({"id": "x", **TASK}), "tasks[0].size_gb: is missing"),
        (market({**TIME, "minutes": 0}), "tasks[0].minutes: must be positive"),
        (market({**DATA, "stations": []}), "tasks[0].stations: must name a station"),
        (market({**DATA, "stations": "north"}), "tasks[0].stations: must be a list"),
        (market({**DATA, "stations": ["north"] * 1001}), "tasks[0].stations: names more stations"),
        (
            market({**DATA, "stations": ["north", "west"]}, antennas=False),
            'tasks[0].stations[1]: task "images" names the unknown station "west"',
        ),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(document, error):
    with pytest.raises(stargs.InputError) as refusal:
        read(document)
    assert error in str(refusal.value)
