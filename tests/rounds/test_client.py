"""How the client repeats requests, and a service that has no token."""

import asyncio
import os
import posixpath
import subprocess
import sys

import httpx
import pytest

import stargs
from stargs.protocol.rounds import BidderStatus, stray_warning
from stargs.service.http.backend import Backend
from stargs.service.server import build_app
from stargs.service.settings import Settings
from tests.markets import market, task
from tests.rounds.house import refusal, soon
from tests.service.rig import free_port
from tests.support import ROOT

pytestmark = pytest.mark.long


@pytest.fixture
def lose_an_answer(monkeypatch):
    """After the call, the next request takes effect, but its answer never arrives."""
    deliver, losses = httpx.HTTPTransport.handle_request, []

    def unreliable(transport, request):
        answer = deliver(transport, request)
        if losses:
            answer.close()
            raise losses.pop()
        return answer

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", unreliable)
    return lambda: losses.append(httpx.ReadError("connection reset"))


def test_a_request_whose_answer_is_lost_takes_effect_once(house, lose_an_answer):
    bidder, operator, clearings = house.bidder(), house.operator, house.clearing_ids()
    lose_an_answer()
    round_ = house.open(bidder)
    changes = [
        lambda: bidder.offer(round_, "a"),
        lambda: bidder.upload(round_.id, bidder.sheet(round_, b={})).bids[0],
        lambda: bidder.withdraw(round_.id, "a"),
    ]
    for sequence, change in enumerate(changes, 1):
        lose_an_answer()
        assert change().sequence == sequence
    lose_an_answer()
    clearing = operator.submit(stargs.Market.model_validate(market([task("a", 2), task("b", 1)])))
    assert operator.settlement(clearing.id).revenue == 1
    assert house.clearing_ids() - clearings == {clearing.id}


def test_what_cannot_be_repeated_safely_is_not(house, lose_an_answer):
    lose_an_answer()
    with pytest.raises(stargs.ClearingError, match="may have taken effect"):
        house.operator.add_bidder("in-doubt", [])


def test_a_bad_address_or_a_silent_service_is_named():
    for url in ("localhost:8000", "ftp://127.0.0.1", "http://", "http://me:secret@127.0.0.1"):
        with pytest.raises(stargs.InputError, match="URL must look like"):
            stargs.Client(url)
    url = f"http://127.0.0.1:{free_port()}"
    silent = pytest.raises(stargs.ClearingError, match=f"{url} does not answer")
    with stargs.Client(url, patience_seconds=0) as client, silent:
        client.bidders()


def test_a_bidders_program_may_have_its_own_broker_and_workers(tmp_path):
    for name in ("broker", "workers"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported')")
    script = "import stargs, sys; stargs.Client(); print({'numba', 'fastapi'} & set(sys.modules))"
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(ROOT)}, "text": True}
    assert subprocess.check_output([sys.executable, "-c", script], **options) == "set()\n"


def test_without_a_token_there_are_no_accounts_and_only_this_machine_is_served(house):
    bidder = house.bidder()
    app = build_app(Backend(Settings(STARGS_REDIS_URL=house.rig.url)))

    def ask(method, path, host="localhost"):
        request = httpx.Request(method, f"http://{host}{path}")

        async def answered():
            answer = await httpx.ASGITransport(app).handle_async_request(request)
            return answer.status_code, (await answer.aread()).decode()

        return asyncio.run(answered())

    for route in ("POST /v1/bidders", f"GET /v1/rounds/{house.open(bidder).id}/bids"):
        status, text = ask(*route.split())
        assert (status, "set STARGS_API_TOKEN" in text) == (403, True)
    assert "Overview" in ask("GET", "/")[1]
    assert ask("GET", "/", host="elsewhere.example")[0] == 403


def test_the_operator_is_warned_of_satellites_that_a_round_lacks():
    owner = BidderStatus(id="a", satellites=list("stuvwxy"), revoked=False, created_at=soon())
    assert stray_warning([owner], set("stuvwxy"), "g") is None
    assert 'no pass for "y" of "a". Is' in stray_warning([owner], set("stuvwx"), "g")
    assert '"w" of "a" and 2 more' in stray_warning([owner], set(), "g")
    limited = owner.model_copy(update={"stations": ["g", "h"]})
    assert 'no pass over "h" of "a". Is' in stray_warning([limited], set("stuvwxy"), "g")


@pytest.mark.parametrize("name", [17, None, b"a", "\udc80"], ids=repr)
def test_a_name_that_is_not_text_is_refused(house, name):
    with pytest.raises(stargs.InputError, match="a name must be text"):
        house.operator.withdraw("0", name)


def test_a_poll_is_shorter_than_a_routers_patience(house, monkeypatch):
    round_, waits = house.open(house.bidder()), []
    house.operator.cancel_round(round_.id)
    deliver = httpx.HTTPTransport.handle_request

    def watched(transport, request):
        waits.append(float(request.url.params["wait"]))
        return deliver(transport, request)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", watched)
    house.operator.round(round_.id, wait_seconds=3600)
    assert waits == [25]


@pytest.mark.parametrize("keeps_query", [True, False])
def test_a_bid_that_a_proxy_renames_is_noticed(house, monkeypatch, keeps_query):
    bidder = house.bidder()
    round_, deliver = house.open(bidder), httpx.HTTPTransport.handle_request
    bidder.offer(round_, "b", 20)

    def tidied(transport, request):
        query = b"?" + request.url.query if keeps_query else b""
        path = posixpath.normpath(request.url.path).encode() + query
        request.url = request.url.copy_with(raw_path=path)
        return deliver(transport, request)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", tidied)
    if keeps_query:
        assert "nothing was changed" in refusal(422, bidder.offer, round_, "a/../b", 30)
        assert "nothing was changed" in refusal(422, bidder.withdraw, round_.id, "a/../b")
        assert [(bid.name, bid.bid) for bid in bidder.bids(round_.id)] == [("b", 20)]
    else:
        with pytest.raises(stargs.ClearingError, match='changed the bid "b", not "a/'):
            bidder.offer(round_, "a/../b", 30)
