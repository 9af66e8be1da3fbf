"""The OpenAPI document tells the truth."""

import json

import pytest

from tests.service.schemathesis_run import check_routes
from tests.support import ROOT

pytestmark = pytest.mark.long


def test_the_example_clears(rig):
    operation = rig.http.get("/openapi.json").json()["paths"]["/v1/clearings"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    (winner,) = json.loads(rig.settlement(rig.post(example)))["winners"]
    assert (winner["task"], winner["unit_price"]) == ("flood", "60")


def test_schemathesis_finds_nothing(rig, tmp_path):
    config = (ROOT / "tests/service/schemathesis.toml").read_text()
    check_routes(rig, tmp_path, "^/(v1/clearings|healthz|readyz|metrics)", config)
