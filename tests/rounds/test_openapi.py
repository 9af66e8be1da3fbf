"""The OpenAPI document tells the truth about rounds, to the operator and to a bidder."""

from contextlib import ExitStack

import pytest

from tests.rounds.house import TOKEN, House
from tests.service.rig import Rig
from tests.service.schemathesis_run import check_routes

pytestmark = pytest.mark.long

# JSON Schema cannot say that a round is open, that a satellite is the bidder's, or that a deadline
# follows its arrival.
CONFIG = """
headers = {{ Authorization = "Bearer {token}" }}
checks.positive_data_acceptance.expected-statuses = ["2xx", 403, 404, 409, 413, 422]
checks.negative_data_rejection.expected-statuses = [403, 404, 409, 413, 422]

# A bid's name may hold slashes, so to other methods this is the path of a bid.
[[operations]]
include-path-regex = "/bids/[^/]+/cancel$"
parameters = {{ "path.id" = "{settled}" }}
checks.unsupported_method.enabled = false
checks.allow_header_conformance.enabled = false

# This body is read as people's tables are: an empty row is warned of, and not refused.
[[operations]]
include-path = "/v1/outages"
checks.negative_data_rejection.enabled = false

# These would rightly wait for as long as they are asked to.
[[operations]]
include-path-regex = "^/v1/(changes|rounds/[^/]+)$"
parameters = {{ "query.wait" = 0 }}

[[operations]]
include-path-regex = "/bids(/[^/]+)?$"
parameters = {{ "path.id" = "{open}" }}

[[operations]]
include-path-regex = "^/v1/rounds/[^/]+/(?!bids|close|cancel)"
parameters = {{ "path.id" = "{settled}" }}
"""
PATHS = {
    "bidder": "^/v1/rounds/[^/]+(/(?!close|cancel|retry)|$)",
    "operator": "^/v1/(?!clearings|rounds/[^/]+/(bids|bookings|result))",
}


@pytest.mark.parametrize("caller", PATHS)
def test_schemathesis_finds_nothing(caller, tmp_path):
    """On a service of its own, since it deletes whatever it finds."""
    with Rig() as rig, ExitStack() as clients:
        rig.settings |= {"STARGS_API_TOKEN": TOKEN, "STARGS_MAX_REQUESTS_PER_MINUTE": 10**6}
        house = House(rig.repair(), clients)
        player = house.bidder()
        open_round, settled = (house.open(player, on_antennas=True) for _ in range(2))
        for round_ in (open_round, settled):
            player.offer(round_, "first")
        house.settle(settled)
        token = player.token if caller == "bidder" else TOKEN
        config = CONFIG.format(token=token, open=open_round.id, settled=settled.id)
        check_routes(rig, tmp_path, PATHS[caller], config)
