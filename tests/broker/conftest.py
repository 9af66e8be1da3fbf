import pytest

from broker import embedded
from broker.connection import connect
from broker.store import Store
from stargs.cluster.processes import ProcessGroup
from tests.service.rig import until


@pytest.fixture(scope="package")
def redis_url():
    with ProcessGroup() as group:
        group.start(embedded.server_command(group.folder))
        yield embedded.server_url(group.folder)


@pytest.fixture
def store(redis_url):
    """An empty store on a real server of the tests' own."""
    with connect(redis_url) as redis:
        until(redis.flushall)
        yield Store(redis)
