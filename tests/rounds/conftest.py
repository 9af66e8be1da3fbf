from contextlib import ExitStack

import pytest

from tests.rounds.house import MOST_BIDS, TOKEN, House
from tests.service.rig import Rig


@pytest.fixture(scope="package")
def shared_house():
    with Rig() as rig, ExitStack() as clients:
        rig.settings |= {"STARGS_API_TOKEN": TOKEN, "STARGS_MAX_BIDS": MOST_BIDS}
        yield House(rig.repair(), clients)


@pytest.fixture
def house(shared_house):
    """One service for all these tests. Each makes bidders and rounds of its own."""
    rig = shared_house.rig.repair()
    log_start = len(rig.log())
    yield shared_house
    rig.open_gates()
    print(rig.log()[log_start:][-8000:])


@pytest.fixture
def bidder(house):
    return house.bidder()


@pytest.fixture
def round_(house, bidder):
    return house.open(bidder)
