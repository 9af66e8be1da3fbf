"""A worker on another host: its own network namespace, and no sight of the server's files."""

import os
import subprocess

import pytest

from tests.service.rig import SETTLED, right_settlement, until
from tests.support import system_program

pytestmark = pytest.mark.long

SERVER_ADDRESS = "10.213.0.1"


def ip(arguments):
    subprocess.run([system_program("ip"), *arguments.split()], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """Two new namespaces, joined to each other and to nothing else."""
    server, worker = (f"stargs-{os.getpid()}-{role}" for role in ("server", "worker"))
    try:
        ip(f"netns add {server}")
    except subprocess.CalledProcessError:
        pytest.skip("network namespaces need root")
    try:
        ip(f"netns add {worker}")
        ip(f"-n {server} link add cable type veth peer name cable netns {worker}")
        for host, address in ((server, SERVER_ADDRESS), (worker, "10.213.0.2")):
            ip(f"-n {host} address add {address}/30 dev cable")
            ip(f"-n {host} link set cable up")
        yield server, worker
    finally:
        ip(f"netns delete {server}")
        ip(f"netns delete {worker}")


def test_a_remote_worker_prices_chunks_and_is_cut_off(hosts, bare_rig):
    (server, worker), rig = hosts, bare_rig
    options = f"--bind {SERVER_ADDRESS} --protected-mode no --dir {rig.data}"
    options += f" --unixsocket {rig.data}/redis.sock"
    redis = [system_program("redis-server"), *options.split()]
    rig.start("redis", ["ip", "netns", "exec", server, *redis])
    hide_data = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', rig.data]
    prefix = ["ip", "netns", "exec", worker, *hide_data]
    until(rig.store.load)
    remote = rig.start_worker("remote", processes=1, url=f"redis://{SERVER_ADDRESS}", prefix=prefix)
    rig.repair(worker=False).await_ready(remote)
    assert rig.settlement(rig.post()) == right_settlement()

    rig.gate("hold-price")
    location = rig.post()
    rig.held("price")
    ip(f"-n {server} link set cable down")
    rig.open_gates()
    rig.start_worker(processes=1)
    assert rig.settlement(location) == right_settlement()

    rig.kill("worker")
    ip(f"-n {server} link set cable up")
    assert rig.settlement(rig.post()) == right_settlement()
    assert rig.metrics()[SETTLED] == 3
