"""Files that race the close, each other and faults; and requests that are repeated."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from redis import TimeoutError as Silence

from broker.lua import Script
from broker.rounds import bids as stored
from broker.rounds.bidders import Bidders
from broker.rounds.bids import Bids, Change, Line
from broker.rounds.records import ROUNDS_PREFIX, NewBid
from broker.rounds.script import Changed, Conflict, RoundScript
from stargs.inputs.files.source import MAX_UPLOAD_BYTES
from stargs.service.rounds.uploads import Uploads
from tests.rounds.house import refusal
from tests.service.rig import until

pytestmark = pytest.mark.long


def slow_file(house, round_, bidder):
    """A change that is first in the bidder's line, as while a large file is being read."""
    return Line(house.redis).join(Change(round_.id, Bidders(house.redis).find(bidder.id)), b"")


def await_line(house, change, length):
    key = f"{ROUNDS_PREFIX}{change.round_id}:line:{change.bidder.account}"
    until(lambda: Line(house.redis).renew(change) or house.redis.llen(key) == length)


def post(house, round_, bidder, sheet, key):
    path, headers = f"/v1/rounds/{round_.id}/bids", {"Idempotency-Key": key}
    return house.ask("POST", path, bidder.token, headers, content=sheet)


def test_changes_that_arrived_in_time_are_cleared_in_their_order(house, bidder):
    other = house.bidder()
    round_ = house.open(bidder, other)
    slow, sheet = slow_file(house, round_, bidder), bidder.sheet(round_, a={}, b={}, c={})
    with ThreadPoolExecutor(4) as pool:
        first = pool.submit(post, house, round_, bidder, sheet, "k")
        await_line(house, slow, 2)
        raised = pool.submit(bidder.offer, round_, "a", 30)
        await_line(house, slow, 3)
        withdrawn = pool.submit(bidder.withdraw, round_.id, "b")
        await_line(house, slow, 4)
        other.upload(round_.id, other.sheet(round_, unhindered={}))
        closed_at = house.operator.close_round(round_.id).closes_at
        # A repeat of what came in time is in time. Another file under its key is not.
        repeat = pool.submit(post, house, round_, bidder, sheet, "k")
        await_line(house, slow, 5)
        assert post(house, round_, bidder, bidder.sheet(round_, d={}), "k").status_code == 409
        assert "has closed" in refusal(409, other.offer, round_, "late")
        assert house.operator.round(round_.id, wait_seconds=0.1).clearing is None
        Line(house.redis).leave(slow)
    assert (first.result().status_code, repeat.result().text) == (200, first.result().text)
    singles = [raised.result(), withdrawn.result()]
    assert [(bid.sequence, bid.time <= closed_at) for bid in singles] == [(2, True), (3, True)]
    assert house.ended(round_).winners == 3
    assert [(bid.name, bid.bid) for bid in bidder.result(round_.id).bids] == [("a", 30), ("c", 20)]
    receipts = [bid["receipt"] for bid in first.result().json()["bids"]]
    assert bidder.check(round_.id, receipts + [bid.receipt for bid in singles]) == []


def test_a_file_that_takes_longer_to_read_than_the_round_has_left_is_in_time(house, bidder):
    round_ = house.open(bidder)
    row = bidder.sheet(round_, a={})
    # Blank lines make it large, so it is read by another process.
    tickets = f"{ROUNDS_PREFIX}{round_.id}:tickets"
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(bidder.upload, round_.id, row + b"\n" * 2**18)
        until(lambda: upload.done() or house.redis.zcard(tickets))
        house.operator.close_round(round_.id)
    assert house.ended(round_).winners == len(upload.result().bids) == 1


@pytest.mark.parametrize("cause", ["its process died", "it takes too long"])
def test_the_close_does_not_wait_for_ever(house, bidder, round_, monkeypatch, cause):
    slow, line = slow_file(house, round_, bidder), Line(house.redis)
    house.operator.close_round(round_.id)
    assert line.holds_up(round_.id)
    if cause == "its process died":
        house.redis.zadd(f"{ROUNDS_PREFIX}{round_.id}:tickets", {slow.ticket: 1})
    else:
        monkeypatch.setattr(stored, "CLOSE_WAITS_SECONDS", 0)
    until(lambda: not line.holds_up(round_.id))
    with pytest.raises(Conflict, match=r"None of it was stored|has closed"):
        Bids(house.redis).place(slow, [NewBid("a", 1, "{}")], 9)
    assert house.ended(round_).bids == 0


def test_a_large_file_is_stored_in_short_steps_and_is_never_seen_in_part(
    house, bidder, round_, monkeypatch
):
    monkeypatch.setattr(stored, "_WRITTEN_AT_ONCE", 2)
    bidder.offer(round_, "n3")
    bids, change = Bids(house.redis), slow_file(house, round_, bidder)
    new = [NewBid(f"n{number}", 5, "{}") for number in range(7)]
    run, losses = Script.__call__, ["place"]

    def unreliable(script, operation, *arguments):
        """The answer to the step that stores is lost once, and the process dies right after."""
        if operation == "list_bids":
            raise Silence
        answer = run(script, operation, *arguments)
        if operation in losses:
            losses.clear()
            raise Silence
        return answer

    with monkeypatch.context() as patch:
        patch.setattr(Script, "__call__", unreliable)
        assert bids.place(change, new, 7).new == 6
    account = change.bidder.account
    assert house.redis.hlen(f"{ROUNDS_PREFIX}{round_.id}:bids:{account}") == 2
    listed = bids.of_account(round_.id, account)
    assert [(bid.name, bid.sequence) for bid in listed] == [(bid.name, 2) for bid in new]
    record = house.rounds.find(round_.id)
    assert (record.bids, record.bidders, record.weight) == (7, 1, 35)
    house.operator.cancel_round(round_.id)


def test_a_file_whose_batches_were_lost_is_not_stored_in_part(house, bidder, round_, monkeypatch):
    monkeypatch.setattr(stored, "_WRITTEN_AT_ONCE", 1)
    change, run = slow_file(house, round_, bidder), RoundScript.__call__

    def forgetful(script, operation, *arguments):
        if operation == "place":
            house.redis.delete(f"{ROUNDS_PREFIX}{round_.id}:staged:{change.ticket}")
        return run(script, operation, *arguments)

    monkeypatch.setattr(RoundScript, "__call__", forgetful)
    with pytest.raises(Changed, match="send it again"):
        Bids(house.redis).place(change, [NewBid(name, 1, "{}") for name in "ab"], 9)
    assert bidder.names(round_) == []


def test_one_bidders_files_take_only_its_own_share(house, bidder):
    other = house.bidder()
    round_ = house.open(bidder, other)
    head = (
        f"POST /v1/rounds/{round_.id}/bids HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
        f"Authorization: Bearer {bidder.token}\r\nContent-Length: {MAX_UPLOAD_BYTES}\r\n\r\n"
    )
    with ExitStack() as stack:
        statuses = []
        for _ in range(5):
            sending = stack.enter_context(socket.create_connection(("127.0.0.1", house.rig.port)))
            sending.sendall(head.encode())
            statuses.append(int(sending.recv(4096).split()[1]))
        assert statuses == [100, 100, 429, 429, 429]
        whole = post(house, round_, bidder, bytes(MAX_UPLOAD_BYTES), "k")
        assert (whole.status_code, whole.headers["Retry-After"]) == (429, "2")
        for player in (other, bidder):
            assert len(player.upload(round_.id, player.sheet(round_, a={})).bids) == 1


def test_small_files_do_not_wait_for_large_ones_and_bidders_take_turns(house):
    greedy, second, third = (Bidders(house.redis).find(house.bidder().id) for _ in range(3))
    uploads, started = Uploads(house.rounds, None), []

    async def race():
        loop, release = asyncio.get_running_loop(), asyncio.Event()

        def read(name):
            started.append(name)
            asyncio.run_coroutine_threadsafe(release.wait(), loop).result()

        files = [(greedy, "first"), (greedy, "again"), (second, "other")]
        large = [asyncio.create_task(uploads.work(who, True, read, name)) for who, name in files]
        await asyncio.to_thread(until, lambda: len(started) == 2)
        for who in (third, greedy):
            await uploads.work(who, False, started.append, "small")
        release.set()
        await asyncio.gather(*large)

    asyncio.run(race())
    assert (sorted(started[:2]), started[2:]) == (["first", "other"], ["small", "small", "again"])


def test_a_repeat_gets_its_first_answer_before_any_other_check(house, bidder, round_):
    path, terms = f"/v1/rounds/{round_.id}/bids", bidder.terms(round_)
    requests = [
        ("PUT", f"{path}/a", {"json": terms}),
        ("POST", path, {"content": bidder.sheet(round_, b={}, c={})}),
        ("DELETE", f"{path}/b", {}),
    ]

    def answers():
        asked = (
            house.ask(method, where, bidder.token, {"Idempotency-Key": method}, **body)
            for method, where, body in requests
        )
        return [(answer.status_code, answer.text) for answer in asked]

    first, limit = answers(), house.redis.config_get("maxmemory")["maxmemory"]
    assert [status for status, _ in first] == [201, 200, 200]
    house.operator.set_satellites(bidder.id, [])
    assert answers() == first
    house.redis.config_set("maxmemory", 1)
    try:
        assert answers() == first
    finally:
        house.redis.config_set("maxmemory", limit)
    assert house.settle(round_).winners == 2
    assert answers() == first
    faulty = post(house, round_, bidder, b"name\nx", "POST")
    assert (faulty.status_code, "another request" in faulty.text) == (409, True)


def test_answers_go_with_their_round(house, bidder, round_):
    sheet = bidder.sheet(round_, a={})
    assert post(house, round_, bidder, sheet, "k").status_code == 200
    house.operator.cancel_round(round_.id)
    house.operator.delete_round(round_.id)
    assert post(house, round_, bidder, sheet, "k").status_code == 404
    left = house.redis.scan_iter(f"{ROUNDS_PREFIX}{round_.id}:*")
    assert [key for key in left if not key.endswith(b":closer")] == []
