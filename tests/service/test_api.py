import gzip
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import msgpack
import pytest

import stargs
from broker.records import Order, Submission
from clearing.contracts import limits
from tests.markets import market, task
from tests.service.rig import MARKET, SETTLED, cleared_here, problem, right_settlement

BODY = json.dumps(MARKET).encode()
PADDING = b" " * 2**20  # makes a body large enough for a process of its own


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (BODY, {"Content-Type": "application/json"}),
        (b"\xef\xbb\xbf" + BODY, {"Content-Type": "application/x-www-form-urlencoded"}),
        (gzip.compress(BODY), {"Content-Encoding": "gzip"}),
        (gzip.compress(BODY + PADDING), {"Content-Type": "application/gzip"}),
        (msgpack.packb(MARKET), {"Content-Type": "application/msgpack"}),
    ],
    ids=["json", "json as curl sends it", "gzip", "large", "msgpack"],
)
def test_a_market_is_cleared_in_any_encoding(rig, body, headers):
    accepted = rig.http.post("/v1/clearings", content=body, headers=headers)
    location = accepted.headers["Location"]
    assert (accepted.status_code, accepted.json()["state"]) == (202, "queued")
    assert location == f"/v1/clearings/{accepted.json()['id']}"
    assert rig.settlement(location) == right_settlement()
    returned = rig.http.get(f"{location}/market").json()
    assert stargs.Market.model_validate(returned) == stargs.Market.model_validate(MARKET)


def test_the_choices_reach_the_engine_and_the_status(rig):
    choices = {"search": "bisection", "price_rule": "published", "placement": "least-contended"}
    location = rig.post(params=choices)
    settlement = rig.settlement(location)
    assert settlement == cleared_here(MARKET, **choices) != right_settlement()
    status, winners = rig.ended(location), len(json.loads(settlement)["winners"])
    assert status.items() >= {**choices, "tasks": 120, "error": None}.items()
    assert status["progress"] == {"winners": winners, "winners_priced": winners}
    assert list(status["phase_seconds"]) == ["queue", "select", "price", "settle"]


@pytest.mark.parametrize("tasks", [[], [task("a", 1, size_gb=9)]], ids=["no task", "no winner"])
def test_a_market_with_nothing_to_price_settles(rig, tasks):
    assert rig.settlement(rig.post(market(tasks))) == cleared_here(market(tasks))


def test_any_text_is_a_task_id(rig):
    ids = ["a/b/", "a", 'x"},{"task":"a', "\n", "é 雪?#%2F", "\\", "\x7f\u2028", "last"]
    location = rig.post(market([task(text, 9 - rank) for rank, text in enumerate(ids)]))
    settlement = json.loads(rig.settlement(location))
    for outcome, rows in (("won", settlement["winners"]), ("lost", settlement["losers"])):
        for row in rows:
            answer = rig.http.get(f"{location}/tasks/{quote(row['task'], safe='')}")
            assert answer.json() == {"outcome": outcome, **row}
    assert rig.http.get(f"{location}/tasks/a/b/").json()["unit_price"] == "8"
    problem(rig.http.get(f"{location}/tasks/b"), 404)


@pytest.mark.parametrize("padding", [b"", PADDING], ids=["small", "large"])
def test_a_problem_points_at_the_bad_field(rig, padding):
    body = json.dumps(market([task("a", 1), task("b", -5, **{"x/y": 1})])).encode()
    assert problem(rig.http.post("/v1/clearings", content=body + padding), 422)["errors"] == [
        {"pointer": "#/tasks/1/bid", "detail": "must not be negative, but is -5"},
        {"pointer": "#/tasks/1/x~1y", "detail": "unknown field"},
    ]


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\x1f\x8bno", b'{"\\ud800": 1}', b"\x81"])
def test_a_damaged_body_is_a_problem(rig, body):
    problem(rig.http.post("/v1/clearings", content=body), 422)


@pytest.mark.parametrize(("name", "value"), [("search", "quick"), ("price-rule", "published")])
def test_a_bad_or_misspelt_parameter_is_refused(rig, name, value):
    refusal = problem(rig.http.post("/v1/clearings", json=MARKET, params={name: value}), 422)
    assert refusal["errors"][0]["parameter"] == name


@pytest.mark.parametrize(
    ("method", "path", "name"),
    [
        ("POST", "?price_rule=published&price_rule=critical", "price_rule"),
        ("GET", "?status=failed", "status"),
        ("GET", f"/{'0' * 32}?wiat=5", "wiat"),
    ],
)
def test_no_parameter_is_quietly_ignored(rig, method, path, name):
    refusal = problem(rig.http.request(method, f"/v1/clearings{path}"), 422)
    assert refusal["errors"][0]["parameter"] == name


def test_other_errors_are_problems_too(rig):
    problem(rig.http.get("/nowhere"), 404)
    problem(rig.http.get("/v1/clearings/draft:x"), 404)
    problem(rig.http.delete(f"/v1/clearings/{'0' * 32}"), 404)
    problem(rig.http.put("/v1/clearings"), 405)
    problem(rig.http.post("/v1/clearings", content=BODY, headers={"Content-Encoding": "br"}), 415)


def test_a_body_past_the_limits_gets_413(rig):
    with socket.create_connection(("127.0.0.1", rig.port), timeout=30) as client:
        size = limits.MAX_MARKET_BYTES + 1
        client.sendall(b"POST /v1/clearings HTTP/1.1\r\nHost: localhost\r\n")
        client.sendall(b"Content-Length: %d\r\n\r\n" % size)
        assert client.recv(100).startswith(b"HTTP/1.1 413")  # before any of the body
    problem(rig.http.post("/v1/clearings", content=iter([PADDING] * 257)), 413)
    problem(rig.http.post("/v1/clearings", content=gzip.compress(PADDING) * 257), 413)
    problem(rig.http.post("/v1/clearings", json=market([], slots=limits.MAX_SLOTS + 1)), 413)


def test_other_markets_settle_while_a_large_one_is_parsed(rig):
    rig.gate("hold-parse")
    with ThreadPoolExecutor(1) as client:
        large = client.submit(rig.http.post, "/v1/clearings", content=BODY + PADDING)
        rig.held("parse")
        assert rig.settlement(rig.post()) == right_settlement()
        rig.open_gates()
    assert rig.settlement(large.result().headers["Location"]) == right_settlement()


def test_an_idempotency_key_names_one_clearing(rig):
    key, settled = {"Idempotency-Key": "round 12"}, rig.metrics()[SETTLED]
    with ThreadPoolExecutor(8) as clients:
        (location,) = set(clients.map(lambda _: rig.post(headers=key), range(8)))
    rig.settlement(location)
    assert rig.post({**MARKET, "tasks": MARKET["tasks"][::-1]}, headers=key) == location
    assert rig.post(headers={"Idempotency-Key": '"round 12"'}) == location
    assert rig.metrics()[SETTLED] == settled + 1
    problem(rig.http.post("/v1/clearings", json=market([]), headers=key), 409)
    problem(rig.http.post("/v1/clearings?price_rule=published", json=MARKET, headers=key), 409)
    rig.http.delete(location)
    assert rig.post(headers=key) != location


def test_a_clearing_is_cancelled_and_then_deleted(rig):
    rig.gate("hold-price")
    location = rig.post()
    rig.held("price")
    waited = rig.http.get(location, params={"wait": 0.3})
    assert (waited.json()["state"], waited.elapsed.total_seconds() >= 0.3) == ("pricing", True)
    for route in ("settlement", "report", "plan", "tasks/t1", "explanations/t1"):
        problem(rig.http.get(f"{location}/{route}"), 409)
    problem(rig.http.delete(location), 409)
    for _ in range(2):
        assert rig.http.post(f"{location}/cancel").json()["state"] == "cancelled"
    rig.open_gates()
    later = rig.post()
    rig.settlement(later)
    problem(rig.http.post(f"{later}/cancel"), 409)
    assert rig.ended(location)["state"] == "cancelled"
    for ended in (location, later):
        assert rig.http.delete(ended).status_code == 204
        problem(rig.http.get(f"{ended}/settlement"), 404)
        assert not rig.store.redis.keys(f"*{ended.rpartition('/')[2]}*")


def test_pages_hold_still_while_clearings_arrive(rig):
    ids = [rig.post(market([])).rpartition("/")[2] for _ in range(4)]
    first = rig.http.get("/v1/clearings", params={"limit": 2}).json()
    rig.post(market([]))
    rest = rig.http.get("/v1/clearings", params={"limit": 1000, "cursor": first["next_cursor"]})
    assert [c["id"] for c in first["clearings"] + rest.json()["clearings"][:2]] == ids[::-1]
    assert rest.json()["next_cursor"] is None


@pytest.mark.parametrize(
    ("option", "value", "normal", "cause"),
    [
        ("maxmemory", "1", "0", "too full"),
        ("maxmemory-policy", "allkeys-lru", "noeviction", "allkeys-lru"),
    ],
)
def test_an_unsafe_redis_takes_no_new_market(rig, option, value, normal, cause):
    location = rig.post()
    rig.settlement(location)
    rig.store.redis.config_set(option, value)
    try:
        refusal = rig.http.post("/v1/clearings", json=MARKET)
        assert rig.http.delete(location).status_code == 204
    finally:
        rig.store.redis.config_set(option, normal)
    assert cause in problem(refusal, 503)["detail"]
    assert refusal.headers["Retry-After"]


def test_room_is_kept_for_pending_clearings(rig):
    used_bytes = rig.store.redis.info("memory")["used_memory"]
    rig.store.redis.config_set("maxmemory", 2 * used_bytes + 10**8)
    rig.gate("hold-select")
    try:
        order = Order(search="replay", price_rule="critical", placement="best-fit", tasks=10**6)
        huge = rig.store.submit(Submission(BODY, order))
        refusal = rig.http.post("/v1/clearings", json=MARKET)
        rig.store.cancel(huge.id)
        rig.post()
    finally:
        rig.store.redis.config_set("maxmemory", 0)
    assert "1,000,000 tasks pending" in problem(refusal, 503)["detail"]


def test_a_redis_that_refuses_writes_is_not_called_silent(rig):
    rig.store.redis.config_set("min-replicas-to-write", 1)
    try:
        refusal = rig.http.post("/v1/clearings", json=MARKET)
    finally:
        rig.store.redis.config_set("min-replicas-to-write", 0)
    assert "refuses" in problem(refusal, 503)["detail"]
    assert "NOREPLICAS" in rig.events("request refused")[-1]["cause"]


@pytest.mark.long  # the next test must start the API again
def test_ctrl_c_lets_a_large_market_in_hand_be_accepted(rig):
    rig.gate("hold-parse")
    with ThreadPoolExecutor(1) as client:
        large = client.submit(rig.http.post, "/v1/clearings", content=BODY + PADDING)
        rig.held("parse")
        rig.signal("api", signal.SIGINT)
        rig.open_gates()
    assert (rig.processes.pop("api").wait(30), large.result().status_code) == (0, 202)


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "site.example"},
        {"Origin": "https://site.example"},
        {"Forwarded": "for=192.0.2.1"},
        {"Via": "1.1 router"},
        *({name: "127.0.0.1"} for name in ("X-Forwarded-For", "X-Real-IP", "CF-Connecting-IP")),
        {"X-Forwarded-Proto": "https"},
    ],
    ids=str,
)
def test_without_a_token_nobody_is_served_through_a_browser_or_a_proxy(rig, header):
    problem(rig.http.get("/v1/clearings", headers=header), 403)
    assert rig.http.get("/", headers=header).status_code == 403
    assert rig.http.get("/healthz", headers=header).status_code == 200


@pytest.mark.parametrize("option", ["maxmemory", "min-replicas-to-write"])
def test_the_api_is_not_ready_while_redis_cannot_write(rig, option):
    rig.store.redis.config_set(option, 1)
    try:
        problem(rig.http.get("/readyz"), 503)
        assert rig.http.get("/v1/clearings").status_code == 200
    finally:
        rig.store.redis.config_set(option, 0)
    assert rig.http.get("/readyz").status_code == 200
