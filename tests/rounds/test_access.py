"""Every route and page, tried by everyone. A route that has no rule here fails the first test."""

import io
import re
import zipfile
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from fastapi.routing import iter_route_contexts

from stargs.service.http.backend import Backend
from stargs.service.server import build_app
from stargs.service.settings import Settings
from tests.markets import market, task
from tests.rounds.browsing import Visit
from tests.rounds.house import TOKEN, market_for, soon
from tests.rounds.signatures import payloads_in

pytestmark = pytest.mark.long

ROLES = ("nobody", "revoked", "rival", "owner", "operator")


class Rule(NamedTuple):
    """The status for each of the ROLES. The rival is another bidder in the owner's rounds."""

    statuses: tuple[int, ...]
    round: str = "open"  # which round {id} stands for, below /rounds


def anyone(status=200):
    return Rule((status,) * len(ROLES))


def signed_in(status=200, round="open"):
    return Rule((401, 401, status, status, status), round)


def operator(status=200, round="open"):
    return Rule((401, 401, 403, 403, status), round)


def bidders(status=200, round="open", rival=None):
    return Rule((401, 401, rival or status, status, 403), round)


# They are tried in this order, so what removes a thing comes after what needs it.
RULES = {
    "GET /healthz": anyone(),
    "GET /readyz": anyone(),
    "GET /metrics": anyone(),
    "GET /openapi.json": anyone(),
    "GET /docs": anyone(),
    "GET /docs/oauth2-redirect": anyone(),
    "GET /docs/files/{path}": anyone(),
    "GET /v1/keys": anyone(),
    "POST /v1/clearings": operator(202),
    "GET /v1/clearings": operator(),
    "GET /v1/clearings/{id}": operator(),
    "GET /v1/clearings/{id}/market": operator(),
    "GET /v1/clearings/{id}/settlement": operator(),
    "GET /v1/clearings/{id}/tasks/{task}": operator(),
    # These start a process, so the operator asks for a task or a clearing that is not there.
    "GET /v1/clearings/{id}/explanations/{task}": operator(404),
    "GET /v1/clearings/{id}/plan": operator(404),
    "GET /v1/clearings/{id}/report": operator(404),
    "GET /clearings/{id}/report": operator(404),
    "POST /v1/clearings/{id}/cancel": operator(409),
    "DELETE /v1/clearings/{id}": operator(404),
    "DELETE /v1/clearings": operator(),
    "POST /v1/bidders": operator(201),
    "GET /v1/bidders": operator(),
    "GET /v1/bidders/{id}": operator(),
    "PATCH /v1/bidders/{id}": operator(),
    "POST /v1/bidders/{id}/token": operator(),
    "DELETE /v1/bidders/{id}/token": operator(204),
    "DELETE /v1/bidders/{id}": operator(204),
    "POST /bidders": operator(),
    "GET /bidders/{id}": operator(),
    "POST /bidders/{id}/satellites": operator(),
    "POST /bidders/{id}/token": operator(),
    "POST /bidders/{id}/revoke": operator(),
    "POST /bidders/{id}/remove": operator(303),
    "POST /v1/rounds": operator(201),
    "GET /v1/rounds": signed_in(),
    "GET /v1/rounds/{id}": signed_in(),
    "GET /v1/rounds/{id}/passes": bidders(),
    "GET /v1/rounds/{id}/bids": bidders(),
    "GET /v1/rounds/{id}/result": bidders(round="settled"),
    "GET /v1/rounds/{id}/plan": signed_in(round="settled"),
    "GET /v1/rounds/{id}/bill": signed_in(round="settled"),
    # Their answers on a round with events are searched in test_events.py.
    "POST /v1/outages": operator(201),
    "GET /v1/outages": operator(),
    "POST /v1/outages/{id}/end": operator(404),
    "PUT /v1/rounds/{id}/passes": operator(409),
    "POST /v1/contacts/{id}/failed": operator(404),
    "POST /v1/rounds/{id}/bids/{name}/cancel": bidders(409),
    "PUT /v1/rounds/{id}/bookings/{name}": bidders(409),
    "GET /v1/plan": signed_in(),
    "GET /v1/changes": signed_in(),
    "GET /v1/invoice": signed_in(),
    "GET /plan": signed_in(),
    "GET /plan.{ending}": signed_in(),
    "GET /invoice": signed_in(),
    "GET /invoice.{ending}": signed_in(),
    "POST /outages": operator(),
    "POST /outages/{id}/end": operator(404),
    "POST /contacts/{id}/failed": operator(404),
    "POST /rounds/{id}/passes": operator(422),
    "POST /rounds/{id}/give-up": bidders(409),
    "POST /rounds/{id}/book": bidders(409),
    "GET /": anyone(),
    "GET /rounds/{id}": signed_in(),
    "GET /rounds/{id}/state": signed_in(),
    "GET /rounds/{id}/receipts": bidders(),
    "GET /rounds/{id}/statement": bidders(round="settled"),
    "GET /rounds/{id}/files/{name}.{ending}": signed_in(round="settled"),
    # Everyone sends the owner's bid, under the owner's name for it.
    "PUT /v1/rounds/{id}/bids/{name}": bidders(rival=422),
    "DELETE /v1/rounds/{id}/bids/{name}": bidders(rival=404),
    "POST /v1/rounds/{id}/bids": bidders(rival=422),
    "POST /rounds/{id}/bid": bidders(rival=422),
    "POST /rounds/{id}/upload": bidders(rival=422),
    "POST /rounds/{id}/withdraw": bidders(rival=404),
    "GET /new-round": operator(),
    "POST /new-round": operator(422),
    "POST /v1/rounds/{id}/close": operator(round="settled"),
    "POST /rounds/{id}/close": operator(303, "settled"),
    "POST /v1/rounds/{id}/retry": operator(409),
    "POST /rounds/{id}/retry": operator(409),
    "POST /v1/rounds/{id}/cancel": operator(),
    "POST /rounds/{id}/cancel": operator(303),
    "DELETE /v1/rounds/{id}": operator(204),
    "POST /rounds/{id}/delete": operator(409, "settled"),
    "POST /sign-in": Rule((401, 401, 303, 303, 303)),
    "POST /sign-out": signed_in(303),
}


def routes_of(app):
    for route in iter_route_contexts(app.routes):
        for method in set(getattr(route, "methods", None) or ["GET"]) - {"HEAD"}:
            yield f"{method} {route.path_format}"


def new_app():
    return build_app(Backend(Settings(STARGS_REDIS_URL="unix:///never/used", api_token=TOKEN)))


def test_every_route_has_a_rule():
    app = new_app()
    assert set(routes_of(app)) == set(RULES)
    app.get("/v1/rounds/{id}/everything")(lambda: None)
    assert set(routes_of(app)) - set(RULES) == {"GET /v1/rounds/{id}/everything"}


@pytest.fixture(scope="module")
def scene(shared_house):
    """An open and a settled round. The rival's bid, which loses, sets the owner's price."""
    house = shared_house
    house.rig.repair()
    players = {role: house.bidder(f"{role}-firm", f"{role}-bird") for role in ROLES[1:4]}
    amounts = {"owner": ("98.7654", "6.0421"), "rival": ("43.2198", "6.0537")}
    amounts["revoked"] = ("12.3987", "6.0649")
    rounds = {state: house.open(*players.values()) for state in ("open", "settled")}
    for round_ in rounds.values():
        for role, player in players.items():
            player.offer(round_, f"{role}-job", *amounts[role])
    rounds["settled"] = house.settle(rounds["settled"])
    ids = {task.customer: task.id for task in house.cleared_market(rounds["settled"]).tasks}
    secrets = {
        role: {f"{role}-firm", f"{role}-bird", f"{role}-job", *amounts[role], ids[p.id], p.token}
        for role, p in players.items()
    }
    tokens = {"nobody": None, "operator": TOKEN} | {role: p.token for role, p in players.items()}
    visits = {role: Visit(house, token) for role, token in tokens.items()}
    house.operator.revoke_token(players["revoked"].id)
    task_id = ids[players["owner"].id]
    return SimpleNamespace(**locals())


def request_for(scene, route, role):
    """The path and the content of a request that would succeed if it came from the right one."""
    template, owner, open_round = route.split()[1], scene.players["owner"], scene.rounds["open"]
    is_page = not template.startswith("/v1")
    is_missing = role == "operator" and RULES[route].statuses[-1] == 404
    ids = {
        "clearings": "0" * 32 if is_missing else scene.rounds["settled"].clearing,
        "bidders": "by-form" if is_page else "by-route",
        "rounds": scene.rounds[RULES[route].round].id,
    }
    path = template.format(
        id=ids.get(template.removeprefix("/v1").split("/")[1]),
        task=scene.task_id,
        name="bill" if is_page else "owner-job",
        ending="xlsx",
        path="swagger-ui.css",
    )
    terms = owner.terms(open_round, *scene.amounts["owner"])
    sheet = owner.sheet(open_round, **{"owner-job": terms})
    new_round = market_for(["s"], scene.house.free_day())
    outage = {"station": "g", "start": "2999-01-01", "end": "2999-01-02"}
    return path, {
        "POST /v1/clearings": {"json": market([task("a", 1)])},
        "DELETE /v1/clearings": {"params": {"older_than": 10**6}},
        "POST /v1/bidders": {"json": {"id": "by-route", "satellites": []}},
        "PATCH /v1/bidders/{id}": {"json": {"satellites": ["spare"]}},
        "POST /v1/rounds": {"json": new_round, "params": {"closes_at": soon().isoformat()}},
        "PUT /v1/rounds/{id}/bids/{name}": {"json": terms},
        "POST /v1/rounds/{id}/bids": {"content": sheet},
        "POST /v1/outages": {"json": outage},
        "POST /outages": {"fields": outage},
        "PUT /v1/rounds/{id}/bookings/{name}": {"json": terms},
        "POST /bidders": {"fields": {"id": "by-form"}},
        "POST /rounds/{id}/bid": {"fields": {"name": "owner-job", **terms}},
        "POST /rounds/{id}/upload": {"files": {"file": ("bids.csv", sheet)}},
        "POST /rounds/{id}/withdraw": {"fields": {"name": "owner-job"}},
        "POST /sign-in": {"fields": {"token": scene.tokens[role] or ""}},
    }.get(route, {})


def send(scene, route, role):
    (method, template), (path, content) = route.split(), request_for(scene, route, role)
    if template.startswith("/v1"):
        return scene.house.ask(method, path, scene.tokens[role], **content)
    visit = scene.visits[role]
    return visit.get(path) if method == "GET" else visit.post(path, **content)


def readable(answer):
    """All of an answer's text, with what its workbook or its signed parts hold."""
    if answer.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(answer.content)) as workbook:
            return "".join(workbook.read(name).decode() for name in workbook.namelist())
    return f"{answer.headers} {answer.text} {payloads_in(answer.text)}"


def forbidden(scene, role):
    others = (secrets for other, secrets in scene.secrets.items() if other != role)
    price_it_pays = {scene.amounts["rival"][0]} if role == "owner" else set()
    price_to_beat = {scene.amounts["owner"][0]} if role == "rival" else set()
    return set().union(*others) - price_it_pays - price_to_beat


def test_a_settled_rounds_page_shows_a_bidder_only_its_own(scene):
    for role in ("owner", "rival"):
        text = scene.visits[role].get(f"/rounds/{scene.rounds['settled'].id}").text
        assert f"{role}-job" in text
        assert [word for word in forbidden(scene, role) if word in text] == []


def test_after_an_outage_a_bidders_pages_show_nothing_of_another(house):
    players = {role: house.bidder(f"{role}-firm", f"{role}-bird") for role in ("one", "two")}
    round_ = house.open(*players.values(), on_antennas=True, slots=20)
    for role, player in players.items():
        player.offer(round_, f"{role}-job")
    house.settle(round_)
    for player in players.values():
        [contact] = player.result(round_.id).contacts
        outage = contact.model_dump(mode="json", include={"station", "start", "end"})
        assert house.ask("POST", "/v1/outages", json=outage).json()["rescued"] == 1
    for role, other in (("one", "two"), ("two", "one")):
        visit = Visit(house, players[role].token)
        for path in (f"/rounds/{round_.id}", "/plan", "/plan.ics", "/invoice", "/invoice.xlsx"):
            text = readable(visit.get(path))
            assert (f"{role}-job" in text, re.search(f"{other}-(firm|bird|job)", text)) == (
                True,
                None,
            ), path


def test_the_operator_sees_no_bid_of_an_open_round(house):
    bidder = house.bidder()
    round_ = house.open(bidder)
    bidder.offer(round_, "sealed-job", "76.5432", "1.2345")
    visit, seen = Visit(house, TOKEN), house.rig.log()
    for route in RULES:
        method, template = route.split()
        if method == "GET" and not template.startswith("/docs"):
            path = template.format(id=round_.id, task="x", name="bill", ending="csv")
            seen += house.ask("GET", path, headers=visit.cookie).text
    assert round_.id in seen
    assert [word for word in ("sealed-job", "76.5432", "1.2345") if word in seen] == []


def test_each_role_gets_what_the_rules_say_and_nothing_of_another(scene):
    wrong, leaks, seen = [], [], dict.fromkeys(ROLES, "")
    for route, rule in RULES.items():
        for role, status in zip(ROLES, rule.statuses, strict=True):
            answer = send(scene, route, role)
            if answer.status_code != status:
                wrong.append((route, role, answer.status_code))
            text, sent = readable(answer), str(request_for(scene, route, role))
            seen[role] += text
            if role != "operator":  # a refusal may repeat what the request itself said
                leaks += [
                    (route, role, w) for w in forbidden(scene, role) if w in text and w not in sent
                ]
    assert (wrong, leaks) == ([], [])
    # The search would have found them, had they been there.
    assert all(word in seen["owner"] for word in scene.secrets["owner"] - {scene.tokens["owner"]})
    log = scene.house.rig.log()
    assert "request refused" in log
    assert [word for word in forbidden(scene, "log") | {TOKEN} if word in log] == []


def test_a_refusal_does_not_tell_anothers_satellite_from_nobodys(house):
    mine, other = house.bidder(), house.bidder(satellite="elsewhere")
    round_ = house.open(mine, other)

    def answers(satellite):
        path, terms = f"/v1/rounds/{round_.id}/bids", mine.terms(round_, satellite=satellite)
        single = house.ask("PUT", f"{path}/a", mine.token, json=terms)
        upload = house.ask("POST", path, mine.token, content=mine.sheet(round_, a=terms))
        return [answer.text.replace(satellite, "") for answer in (single, upload)]

    assert answers(other.satellite) == answers(other.satellite + "0")
