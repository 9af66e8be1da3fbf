"""The data folder of each release opens whole, and what was pending in it settles.

In 1c56f07's, one clearing is settled, one was being priced when its worker died, and one is queued.
`clearings.json` is how that release listed them.

In 61d4f96's there are three bidders, a settled round of each kind, and an open one. `rounds.json`
has the tokens, the receipts, and what that release answered to each of them.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import stargs
from tests.service.rig import SETTLED, Rig

pytestmark = pytest.mark.long


def releases_with(name):
    folders = [path.parent for path in Path(__file__).parent.glob(f"*/{name}")]
    return pytest.mark.parametrize("release", folders, ids=lambda release: release.name)


def kept_of(now, was):
    """What an answer says now of all that it said then. It may have gained fields."""
    if isinstance(was, dict):
        return {name: kept_of(now.get(name), value) for name, value in was.items()}
    if isinstance(was, list):
        return [kept_of(*pair) for pair in zip(now, was, strict=True)]
    return now


def rows_of(table):
    return list(csv.DictReader(table.removeprefix("\ufeff").splitlines()))


@releases_with("clearings.json")
def test_a_stored_data_folder_opens_whole_and_its_pending_clearings_settle(release):
    market = (release / "market.json").read_bytes()
    listed = json.loads((release / "clearings.json").read_text())["clearings"]
    assert [status["state"] for status in listed] == ["queued", "pricing", "settled"]
    with Rig() as rig:
        shutil.copytree(release / "data", rig.data, dirs_exist_ok=True)
        supervisor = rig.serve(rig.data)
        for was, key in zip(listed, ("queued", '"pricing"', "settled"), strict=True):
            location = f"/v1/clearings/{was['id']}"
            stored = release / f"settlement.{was['placement']}.{was['price_rule']}.json"
            assert rig.settlement(location) == stored.read_bytes()
            assert rig.http.get(f"{location}/market").content == market
            choices = {name: was[name] for name in ("search", "price_rule", "placement")}
            repeat = {"params": choices, "headers": {"Idempotency-Key": key}}
            assert rig.post(json.loads(market), **repeat) == location
        now = rig.http.get("/v1/clearings").json()["clearings"]
        assert [status["created_at"] for status in now] == [was["created_at"] for was in listed]
        assert now[-1].items() >= listed[-1].items()
        assert rig.metrics()[SETTLED] == 3
        supervisor.terminate()
        assert supervisor.wait(60) == 0


@releases_with("rounds.json")
def test_stored_bidders_and_rounds_open_whole_and_the_open_round_settles(release):
    stored = json.loads((release / "rounds.json").read_text())
    tokens = stored["tokens"]
    names = {
        bid["task"]: bid["name"]
        for answers in stored["answers"].values()
        for path, result in answers.items()
        if path.endswith("/result")
        for bid in result["bids"]
    }
    with Rig() as rig:
        shutil.copytree(release / "data", rig.data, dirs_exist_ok=True)
        rig.serve(rig.data, STARGS_API_TOKEN=tokens["operator"])
        for who, answers in stored["answers"].items():
            for path, was in answers.items():
                answer = rig.http.get(path, headers={"Authorization": f"Bearer {tokens[who]}"})
                if isinstance(was, str):
                    now, was = rows_of(answer.raise_for_status().text), rows_of(was)
                    if path.endswith("/bill"):  # that release showed the operator ids, not names
                        was = [row | {"task": names.get(row["task"], row["task"])} for row in was]
                else:
                    now = answer.raise_for_status().json()
                assert kept_of(now, was) == was, (who, path)

        url, open_round = str(rig.http.base_url), stored["rounds"]["open"]
        with stargs.Client(url, tokens["operator"]) as operator:
            operator.close_round(open_round)
            settlement = operator.settlement(operator.round(open_round, wait_seconds=60).clearing)
        assert settlement == stargs.read_settlement(release / "open-round-settlement.json")
        for kind, round_id in stored["rounds"].items():
            for who, receipts in stored["receipts"][kind].items():
                with stargs.Client(url, tokens[who]) as bidder:
                    assert bidder.check(round_id, receipts) == []
