"""The data folder of each release opens whole, and what was pending in it settles.

In 1c56f07's, one clearing is settled, one was being priced when its worker died, and one is queued.
`clearings.json` is how that release listed them.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.service.rig import SETTLED, Rig

RELEASES = [path.parent for path in Path(__file__).parent.glob("*/data")]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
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
