"""The scrape config, the alerts and the dashboard, against a real Prometheus."""

import json
import re
import shutil
import subprocess
from functools import partial

import httpx
import pytest
import yaml

from tests.service.rig import MARKET, Rig, free_port, until
from tests.support import ROOT, system_program

pytestmark = pytest.mark.long

CONFIGS = ROOT / "deploy/prometheus"
RULES = yaml.safe_load((CONFIGS / "alerts.yml").read_text())["groups"][0]["rules"]


def promtool(*arguments, **options):
    run = subprocess.run([system_program("promtool"), *arguments], capture_output=True, **options)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_scrape_config_is_valid_and_every_alert_is_tested():
    promtool("check", "config", CONFIGS / "prometheus.yml")
    promtool("test", "rules", CONFIGS / "alerts.test.yml")
    tested = re.findall(r"alertname: (\w+)", (CONFIGS / "alerts.test.yml").read_text())
    assert set(tested) == {rule["alert"] for rule in RULES}


def test_prometheus_finds_every_series_that_is_asked_for():
    program, port = system_program("prometheus"), free_port()
    panels = json.loads((ROOT / "deploy/grafana/clearing.json").read_text())["panels"]
    plotted = [t["expr"].replace("$__rate_interval", "1m") for p in panels for t in p["targets"]]
    with Rig() as rig, httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as http:

        def query(expression):
            answer = http.get("/api/v1/query", params={"query": expression})
            return answer.is_success and answer.json()["data"]["result"]

        config = (CONFIGS / "prometheus.yml").read_text().replace("15s", "500ms")
        (rig.folder / "config.yml").write_text(config.replace("api:8000", f"127.0.0.1:{rig.port}"))
        shutil.copy(CONFIGS / "alerts.yml", rig.folder)
        flags = [f"--config.file={rig.folder}/config.yml", f"--storage.tsdb.path={rig.folder}/db"]
        rig.start("prometheus", [program, *flags, f"--web.listen-address=127.0.0.1:{port}"])
        rig.repair()
        until(lambda: query("stargs_workers == 2"))
        rig.store.redis.config_set("maxmemory", 1)
        assert rig.http.post("/v1/clearings", json=MARKET).status_code == 503
        rig.store.redis.config_set("maxmemory", 0)
        rig.settlement(rig.post())
        until(lambda: query('stargs_clearings_total{outcome="settled"} == 1'))

        promtool("check", "metrics", input=rig.http.get("/metrics").content)
        for expression in plotted:
            # A rate needs two scrapes of its series, and there may have been only one so far.
            results = until(partial(query, expression))
            assert all(row["value"][1] != "NaN" for row in results), expression
        for rule in RULES:
            selectors = re.findall(r"\b(?:stargs_\w+|up)(?:{.*?})?", rule["expr"])
            assert selectors and all(map(query, selectors)), rule["alert"]
