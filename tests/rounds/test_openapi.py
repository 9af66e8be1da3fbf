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
headers = {{ Authorization = "Bearer {operator}" }}
checks.positive_data_acceptance.expected-statuses = ["2xx", 403, 404, 409, 413, 422]
checks.negative_data_rejection.expected-statuses = [403, 404, 409, 413, 422]

[[operations]]
include-path-regex = "^/v1/rounds/[^/]+/(bids|passes)"
headers = {{ Authorization = "Bearer {bidder}" }}
parameters = {{ "path.id" = "{open}" }}

[[operations]]
include-path-regex = "^/v1/rounds/[^/]+/(result|plan|bill)$"
headers = {{ Authorization = "Bearer {bidder}" }}
parameters = {{ "path.id" = "{settled}" }}
"""


def test_schemathesis_finds_nothing(tmp_path):
    """On a service of its own, since it deletes whatever it finds."""
    with Rig() as rig, ExitStack() as clients:
        rig.settings["STARGS_API_TOKEN"] = TOKEN
        house = House(rig.repair(), clients)
        player = house.bidder()
        open_round, settled = house.open(player), house.open(player)
        for round_ in (open_round, settled):
            player.offer(round_, "first")
        house.settle(settled)
        ids = {"open": open_round.id, "settled": settled.id}
        config = CONFIG.format(operator=TOKEN, bidder=player.token, **ids)
        check_routes(rig, tmp_path, "^/v1/(rounds|bidders|keys)", config)
        print(*(series for series in rig.metrics() if 'status="2' in series), sep="\n")
