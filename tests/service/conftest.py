import pytest

from tests.service.rig import Rig


@pytest.fixture(scope="package")
def shared_rig():
    with Rig() as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    """A whole service, shared between tests, in good repair and with nothing pending."""
    shared_rig.repair()
    log_start = len(shared_rig.log())
    yield shared_rig
    print(shared_rig.log()[log_start:])
    shared_rig.open_gates()
    shared_rig.kill(*set(shared_rig.processes) - {"redis", "api", "worker"})
    if "redis" in shared_rig.processes:
        for clearing in shared_rig.store.page(1000)[0]:
            if not clearing.ended:
                shared_rig.store.cancel(clearing.id)


@pytest.fixture
def bare_rig():
    """A rig in which nothing runs yet."""
    with Rig() as rig:
        yield rig
