"""Events that race with each other, with a round's close and with kills; and a whole day."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import cycle
from pathlib import Path

import pytest
from sgp4.io import compute_checksum

import stargs
from benchmarks.service.servers import free_port
from benchmarks.soak.events import KINDS, Storm
from broker.rounds.plans import Plans
from broker.rounds.store import Rounds
from clearing.contracts.plan import Amendment, Policy
from clearing.live import amend
from tests.rounds.house import TOKEN
from tests.service.rig import Rig, clean_environment, until
from tests.support import ROOT, STARGS

pytestmark = pytest.mark.long

EVENTS = 120


@pytest.mark.parametrize("seed", [1, 2])
def test_no_acknowledged_event_is_lost_or_applied_twice(seed):
    with Rig() as rig, ExitStack() as clients:
        rig.settings["STARGS_API_TOKEN"] = TOKEN
        rig.repair()
        port = free_port()
        rig.start("other api", [*STARGS, "api", "--redis", rig.url, "--port", port])
        storm = Storm(f"http://127.0.0.1:{rig.port}", TOKEN, seed, clients)
        # The operator's events go to one process, and the bidders' to the one that is killed.
        other = stargs.Client(f"http://127.0.0.1:{port}", TOKEN, patience_seconds=300)
        storm.operator = clients.enter_context(other)
        kills, victims = [EVENTS * share // 4 for share in (3, 2, 1)], cycle(["api", "redis"])

        def kill(answered):
            if kills and answered >= kills[-1]:
                kills.pop()
                rig.kill(next(victims))
                rig.repair()

        storm.run(EVENTS, 6, kill)
        assert not kills
        assert all(storm.counts()[kind] for kind in KINDS)
        assert list(storm.problems(until(rig.metrics).__getitem__)) == []
        for round_id, *_ in storm.rounds:
            check_replay(rig, storm.operator, round_id)


def test_quick_events_do_not_overtake_work_that_outlasts_a_lease(house):
    plans = Plans(house.redis)

    def quick():
        with plans.turn() as turn:
            plans.store(turn)
            return turn.version

    with ThreadPoolExecutor() as pool, plans.turn() as slow:
        waiting = pool.submit(quick)
        time.sleep(4)
        plans.store(slow)
    assert waiting.result() == slow.version + 1


def check_replay(rig, operator, round_id):
    """The stored events alone give the stored changes, and a plan that passes the audit."""
    round_ = Rounds(rig.store.redis).find(round_id)
    stored = Plans(rig.store.redis).events(round_id, 0, round_.events)
    amendments = [Amendment.model_validate(json.loads(each)["amendment"]) for each in stored]
    headers = {"Authorization": f"Bearer {TOKEN}"}
    answer = rig.http.get(f"/v1/clearings/{round_.clearing}/market", headers=headers)
    market = stargs.Market.model_validate(answer.json())
    policy = Policy(**{name: getattr(round_, name) for name in Policy.model_fields})
    events = [each.event for each in amendments]
    plan = amend(market, operator.settlement(round_.clearing), policy, events)
    assert list(map(dict, plan.events)) == list(map(dict, amendments))
    assert stargs.verify(market, plan) == []
    live = {
        (row.id, row.revision, row.state) for row in operator.contacts() if row.round == round_id
    }
    assert live == {(f"{round_id}-{row.id}", row.revision, row.state) for row in plan.contacts}


def test_a_round_that_an_earlier_release_settled_takes_events():
    release = Path(__file__).parents[1] / "release" / "61d4f96"
    stored = json.loads((release / "rounds.json").read_text())
    round_id, tokens = stored["rounds"]["settled"], stored["tokens"]
    with Rig() as rig, ExitStack() as clients:
        shutil.copytree(release / "data", rig.data, dirs_exist_ok=True)
        rig.serve(rig.data, STARGS_API_TOKEN=tokens["operator"])
        operator, aurora = (
            clients.enter_context(stargs.Client(str(rig.http.base_url), tokens[name]))
            for name in ("operator", "aurora")
        )
        round_, before = operator.round(round_id), aurora.result(round_id)
        assert before.total > 0
        assert aurora.invoice(round_.start, round_.end).totals[0].owed == before.total
        for station in {row.station for row in operator.contacts(round_.start, round_.end)}:
            operator.report_outage(station, round_.start, round_.end)
        (total,) = aurora.invoice(round_.start, round_.end).totals
        assert (total.credit, total.owed, aurora.result(round_id).due) == (before.total, 0, 0)
        assert aurora.check(round_id, stored["receipts"]["settled"]["aurora"]) == []


def test_the_manuals_daily_script_opens_tomorrow_and_mends_today(house, tmp_path):
    def morning(day):
        """With orbits that are of that day."""
        lines = (ROOT / "examples/orbits.tle").read_text().splitlines()
        for number, line in enumerate(lines):
            if line.startswith("1 "):
                line = f"{line[:18]}{day:%y%j}{line[23:68]}"
                lines[number] = f"{line}{compute_checksum(line)}"
        (tmp_path / "orbits.tle").write_text("\n".join(lines))
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        variables = clean_environment(STARGS_URL=house.url, STARGS_TOKEN=TOKEN, PATH=path)
        command = ["sh", "-c", script, "daily", str(day)]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return house.operator.round((tmp_path / f"round-{day + timedelta(1)}").read_text().strip())

    (script,) = re.findall(r"```bash\n(.*?)```", (ROOT / "docs/after.md").read_text(), re.DOTALL)
    for name in ("stations.csv", "radios.csv"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    day = datetime.now(UTC).date() + timedelta(1)
    first = morning(day)
    assert (first.start.date(), first.late_price_factor) == (day + timedelta(1), 1.5)
    bidder = house.player(house.operator.add_bidder("daily", ["HERON-3"]))
    bidder.offer(first, "job", 90, 1)
    house.settle(first)
    assert morning(day + timedelta(1)).start == first.end
    assert house.operator.round(first.id).revision == 1
    assert "<scheduledPackage" in (tmp_path / "plan.xml").read_text()
