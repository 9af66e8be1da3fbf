"""The OpenAPI document tells the truth."""

import json

import pytest

from tests.service.schemathesis_run import check_routes
from tests.support import ROOT

pytestmark = pytest.mark.long


def example_of(rig):
    operation = rig.http.get("/openapi.json").json()["paths"]["/v1/clearings"]["post"]
    return operation["requestBody"]["content"]["application/json"]["example"]


def test_the_example_clears(rig):
    (winner,) = json.loads(rig.settlement(rig.post(example_of(rig))))["winners"]
    assert (winner["task"], winner["unit_price"]) == ("flood", "60")


def test_schemathesis_finds_nothing(rig, tmp_path):
    config = (ROOT / "tests/service/schemathesis.toml").read_text()
    check_routes(rig, tmp_path, "^/(v1/clearings|healthz|readyz|metrics)", config)


def test_schemathesis_finds_nothing_in_what_a_settled_clearing_answers(rig, tmp_path):
    """Left to itself, it reaches one only by luck. These routes cannot delete it."""
    rig.settlement(location := rig.post(example_of(rig)))
    clearing = location.rpartition("/")[2]
    config = f'parameters = {{ "path.id" = "{clearing}", "path.task" = "flood" }}'
    output = check_routes(rig, tmp_path, "^/v1/clearings/[^/]+/(?!cancel)", config)
    assert "Missing test data" not in output, output
