"""The embedded server's disk: when it is full, after a power cut, and after a deletion."""

import re
import secrets
import subprocess
from contextlib import contextmanager, suppress

import pytest

from broker import disk
from broker.admission import admit
from broker.connection import connect
from broker.faults import Full
from broker.records import Order, Submission
from broker.store import Store
from clearing.errors import ClearingError
from stargs.cluster.processes import ProcessGroup
from stargs.service.settings import Settings
from stargs.service.supervisor import embedded_server
from tests.service.rig import MARKET, problem, right_settlement, until
from workers.policy import enforce_limits

pytestmark = pytest.mark.long

ORDER = Order(placement="best-fit", tasks=1)


@contextmanager
def opened(data, **settings):
    with (
        ProcessGroup() as group,
        embedded_server(group, Settings(data=data, **settings)) as (url, _),
        connect(url, retries=20) as redis,
    ):
        yield Store(redis)


@pytest.fixture
def log(tmp_path, monkeypatch):
    """That of a stopped server, with two clearings in it."""
    monkeypatch.setattr(disk.Keeper, "tend_server", lambda _: None)
    with opened(tmp_path) as store:
        for market in (b"first", b"second"):
            store.submit(Submission(market, ORDER))
    (path,) = tmp_path.glob("redis/appendonlydir/*.incr.aof")
    return path


def markets(store):
    return [store.market(clearing.id) for clearing in store.page(9)[0]]


@pytest.mark.parametrize("unfinished", [b"", b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSE"])
def test_a_torn_end_is_cut_off_and_a_copy_is_kept(tmp_path, log, unfinished):
    torn = log.read_bytes() + unfinished + bytes(4096)
    log.write_bytes(torn)
    with opened(tmp_path) as store:
        assert markets(store) == [b"second", b"first"]
    assert [copy.read_bytes() for copy in tmp_path.glob("redis/*.torn-*")] == [torn]


def test_other_damage_is_left_as_it_was_and_the_way_out_works(tmp_path, log):
    whole = log.read_bytes()
    last_write = whole.rindex(b"*1\r\n$5\r\nMULTI")
    damaged = whole[:last_write] + bytes(8) + whole[last_write + 8 :]
    log.write_bytes(damaged)
    with pytest.raises(ClearingError, match="from a backup") as refusal, opened(tmp_path):
        pass
    assert log.read_bytes() == damaged
    subprocess.run(re.findall("run: (.*)", str(refusal.value))[0], shell=True, check=True)
    with opened(tmp_path) as store:
        assert markets(store) == [b"first"]


def test_damage_to_another_file_has_a_way_out_too(tmp_path, log):
    log.with_name("appendonly.aof.manifest").write_text("damaged\n")
    with pytest.raises(ClearingError, match="damaged or missing: restore"), opened(tmp_path):
        pass


def test_retention_takes_a_clearing_off_the_disk_too(tmp_path, monkeypatch):
    def is_on_disk():
        with suppress(FileNotFoundError):  # a compaction replaces the files
            return any(bid in path.read_bytes() for path in tmp_path.glob("redis/*/*"))
        return True

    monkeypatch.setattr(disk, "_REST_SECONDS", 0)
    bid = secrets.token_bytes(16)  # which no compression can hide
    with opened(tmp_path, max_memory="64MiB") as store:
        assert store.redis.info("memory")["maxmemory"] == 64 * 2**20
        until(lambda: store.redis.info("persistence")["aof_rewrites"])  # the one at every start
        store.cancel(store.submit(Submission(bid, ORDER)).id)
        enforce_limits(store, None, retention_seconds=3600)
        assert until(lambda: markets(store)) == [bid] and until(is_on_disk)
        until(lambda: enforce_limits(store, None, retention_seconds=0.001) or not markets(store))
        until(lambda: not is_on_disk())


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "none", tmp_path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_full_disk_refuses_markets_serves_reads_and_recovers(small_disk, bare_rig):
    rig, filler = bare_rig, small_disk / "filler"
    rig.serve(small_disk)
    kept, unwanted = rig.post(), rig.post()
    assert rig.settlement(kept) == rig.settlement(unwanted)

    def fill():
        with filler.open("ab", buffering=0) as stream, suppress(OSError):
            while stream.write(bytes(4096)):
                pass

    def is_served():
        refusal = rig.http.post("/v1/clearings", json=MARKET)
        is_refused = "disk" in problem(refusal, 503)["detail"]
        return is_refused and rig.http.get(f"{kept}/settlement").content == right_settlement()

    fill()
    until(lambda: rig.events("the disk is full; free some space, or delete clearings"))
    until(is_served)
    problem(rig.http.get("/readyz"), 503)
    until(lambda: rig.http.delete(unwanted).status_code in (204, 404))
    assert any("disk" in event.get("cause", "") for event in rig.events("request refused"))
    fill()  # now also the reserve, which the service has given up
    until(lambda: "disk" in rig.http.post(f"{kept}/cancel").text or fill())
    until(is_served)

    filler.unlink()
    accepted = until(lambda: (r := rig.http.post("/v1/clearings", json=MARKET)).is_success and r)
    assert rig.settlement(accepted.headers["Location"]) == rig.settlement(kept)


def test_markets_are_refused_while_there_is_still_room_to_delete_them(small_disk, monkeypatch):
    monkeypatch.setattr(disk, "_REST_SECONDS", 0)
    with opened(small_disk) as store:
        submission = Submission(secrets.token_bytes(2**19), ORDER)
        with pytest.raises(Full, match="the disk that holds the data is too full"):
            for _ in range(32):
                store.cancel(admit(store, submission).id)
        assert store.delete_older(0) > 3

        def is_admitted():
            with suppress(Full):
                return admit(store, submission._replace(market=secrets.token_bytes(2**22)))

        until(is_admitted)
