"""Each route gives what the commands give, for both kinds of market, and is measured."""

import json
import re
import subprocess
import time

import pytest

import stargs
from clearing.documents.writing import to_json
from stargs.report import render_report
from tests.markets import market
from tests.service.rig import MARKET, clean_environment, problem, right_settlement, until
from tests.support import ROOT, system_program

pytestmark = pytest.mark.long


@pytest.mark.parametrize(("name", "plan"), [("market", "csv"), ("antennas", "json")])
def test_every_route_gives_the_bytes_of_one_process(rig, tmp_path, name, plan):
    sold = stargs.read_market(ROOT / f"examples/{name}.json")
    settlement = stargs.clear(sold)
    winner = json.loads(to_json(settlement))["winners"][0]
    stargs.export(sold, settlement, tmp_path / f"plan.{plan}", warn=lambda _: None)
    posted = rig.http.post("/v1/clearings?wait=60", content=to_json(sold))
    assert (posted.status_code, posted.json()["state"]) == (202, "settled")

    def get(route):
        return rig.http.get(f"{posted.headers['Location']}/{route}").raise_for_status()

    assert get("settlement").content == to_json(settlement)
    assert get("market").content == to_json(sold)
    assert get(f"tasks/{winner['task']}").json() == {"outcome": "won", **winner}
    assert get(f"plan?format={plan}").content == (tmp_path / f"plan.{plan}").read_bytes()
    assert get("report").text == render_report(sold, settlement)
    explanation = stargs.explain(sold, settlement, winner["task"], for_bidder=True)
    assert get(f"explanations/{winner['task']}?for_bidder=true").text == f"{explanation}\n"


@pytest.mark.parametrize("choice", [{"placement": "best-fit"}, {"price_rule": "published"}])
def test_a_rule_of_the_other_model_is_a_fault_of_its_parameter(rig, choice):
    body = (ROOT / "examples/antennas.json").read_bytes()
    refusal = problem(rig.http.post("/v1/clearings", content=body, params=choice), 422)
    assert [fault["parameter"] for fault in refusal["errors"]] == list(choice)


def test_head_answers_as_get_does_without_the_body(rig):
    location = rig.post()
    rig.ended(location)
    for path in ("/healthz", f"{location}/settlement", "/v1/clearings/none"):
        head, get = rig.http.head(path), rig.http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["Content-Length"] == str(len(get.content))
    assert rig.http.put(location).headers["Allow"] == "GET, DELETE, HEAD"


def test_a_clearing_fails_at_its_time_limit_and_is_listed_by_state_and_deleted_by_age(rig):
    rig.settlement(rig.post())
    rig.gate("hold-select")
    late = rig.ended(rig.post(params={"time_limit": 0.1}))
    assert late["error"] == "it did not finish within its time limit of 0.1 s"
    pending = rig.post()
    listed = rig.http.get("/v1/clearings?state=failed").json()["clearings"]
    assert (listed[0], {status["state"] for status in listed}) == (late, {"failed"})

    problem(rig.http.delete("/v1/clearings"), 422)
    assert rig.http.delete("/v1/clearings?older_than=86400").json() == {"deleted": 0}
    assert rig.http.delete("/v1/clearings?older_than=0").json()["deleted"] >= 2
    (left,) = rig.http.get("/v1/clearings").json()["clearings"]
    assert left["id"] in pending


def test_the_duration_counts_a_slow_upload(rig):
    before, body = rig.metrics(), json.dumps(MARKET).encode()

    def slowly():
        yield body[:9]
        rig.http.get("/healthz")  # by its answer, the API has begun on the earlier request
        time.sleep(0.3)
        yield body[9:]

    status = rig.http.post("/v1/clearings?wait=60", content=slowly()).json()
    growth = {series: value - before.get(series, 0) for series, value in rig.metrics().items()}
    accept_seconds = growth['stargs_phase_duration_seconds_sum{phase="accept"}']
    assert 0.3 <= status["accept_seconds"] == pytest.approx(accept_seconds)
    whole_seconds = accept_seconds + sum(status["phase_seconds"].values())
    assert growth["stargs_clearing_duration_seconds_sum"] == pytest.approx(whole_seconds)


def test_a_refusal_is_counted_and_logged_by_its_route_and_not_its_path(rig):
    route, location = "/v1/clearings/{id}/tasks/{task}", rig.post(market([]))
    series = f'stargs_http_requests_total{{method="GET",route="{route}",status="404"}}'
    rig.ended(location)
    before = rig.metrics().get(series, 0)
    problem(rig.http.get(f"{location}/tasks/a-secret"), 404)
    assert rig.metrics()[series] == before + 1
    assert rig.events("request refused")[-1].items() >= {"route": route, "status": 404}.items()
    assert "a-secret" not in rig.log() + rig.http.get("/metrics").text


def test_the_docs_page_needs_nothing_from_elsewhere(rig):
    page = rig.http.get("/docs").text
    files = re.findall(r'(?:src|href)="(.*?)"', page)
    assert files and "://" not in page
    assert all(rig.http.get(path).is_success for path in files)


def test_the_manuals_curl_saves_the_settlement_and_never_an_error(rig, tmp_path):
    system_program("curl")
    script = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[0]
    script = script.replace("8000", str(rig.port))
    (tmp_path / "examples").mkdir()

    def run(document):
        (tmp_path / "examples/antennas.json").write_text(json.dumps(document))
        options = {"cwd": tmp_path, "env": clean_environment(no_proxy="*"), "capture_output": True}
        return subprocess.run(["sh", "-c", script], **options).returncode

    assert run({}) != 0
    assert not (tmp_path / "settlement.json").exists()
    assert run(MARKET) == 0
    assert until((tmp_path / "settlement.json").read_bytes) == right_settlement()
