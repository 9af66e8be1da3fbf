"""deploy/nginx.conf, on real nginx in front of a real service."""

import gzip
import json
import socket
import ssl
from contextlib import ExitStack, contextmanager
from urllib.parse import quote

import httpx
import psutil
import pytest

from clearing.contracts.limits import MAX_MARKET_BYTES
from tests.markets import market, task
from tests.service.rig import MARKET, Rig, free_port, problem, right_settlement, until
from tests.support import ROOT, system_program

pytestmark = pytest.mark.long

TOKEN = "the-operators-token"
AROUND = """
daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
http {{ {temporary_folders} {site} }}
"""


@contextmanager
def behind_nginx(rig):
    """A client of the proxy. Only addresses and paths differ from the file as it is shipped."""
    port, site = free_port(), (ROOT / "deploy/nginx.conf").read_text()
    certificate, _ = rig.self_signed()
    for shipped, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": f"127.0.0.1:{rig.port}",
        "/etc/stargs": str(rig.folder),
        "/var/log/nginx": str(rig.folder),
    }.items():
        assert shipped in site
        site = site.replace(shipped, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = " ".join(f"{kind}_temp_path {rig.folder}/{kind};" for kind in kinds)
    config = rig.folder / "nginx.conf"
    config.write_text(AROUND.format(folder=rig.folder, temporary_folders=folders, site=site))
    rig.start("nginx", [system_program("nginx"), "-e", "stderr", "-c", config])
    trust = ssl.create_default_context(cafile=certificate)
    options = {"verify": trust, "timeout": 90, "trust_env": False}
    with httpx.Client(base_url=f"https://127.0.0.1:{port}", **options) as http:
        until(lambda: http.get("/healthz").is_success)
        yield http, trust


@pytest.fixture(scope="module")
def site():
    with Rig() as rig, ExitStack() as stack:
        rig.settings["STARGS_API_TOKEN"] = TOKEN
        http, trust = stack.enter_context(behind_nginx(rig.repair()))
        for client in (http, rig.http):
            client.headers["Authorization"] = f"Bearer {TOKEN}"
        yield rig, http, trust


def test_without_a_token_nothing_is_served_through_the_proxy():
    with Rig() as rig, behind_nginx(rig.repair(worker=False)) as (http, _):
        location = rig.post()
        for path in ("/", "/v1/clearings", f"{location}/market"):
            refusal = http.get(path, headers={"Host": "localhost"})
            assert refusal.status_code == 403 and "STARGS_API_TOKEN" in refusal.text


def test_a_market_past_nginxs_own_limit_clears(site):
    _, http, _ = site
    body = json.dumps(MARKET).encode() + b" " * 2**22
    location = http.post("/v1/clearings?wait=25", content=body).headers["Location"]
    until(lambda: http.get(location).json()["ended_at"])
    assert http.get(f"{location}/settlement").content == right_settlement()
    problem(http.post("/v1/clearings", content=gzip.compress(b" " * 2**20) * 257), 413)
    problem(http.get(location, headers={"Authorization": ""}), 401)
    assert http.get("/metrics").status_code == 404


@pytest.mark.parametrize(("excess", "answer"), [(0, b"HTTP/1.1 100"), (1, b"HTTP/1.1 413")])
def test_the_proxys_limit_is_the_apis(site, excess, answer):
    _, http, trust = site
    plain = socket.create_connection(("127.0.0.1", http.base_url.port), timeout=30)
    with trust.wrap_socket(plain, server_hostname="127.0.0.1") as client:
        client.sendall(b"POST /v1/clearings HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\n")
        client.sendall(b"Content-Length: %d\r\n\r\n" % (MAX_MARKET_BYTES + excess))
        assert client.recv(100).startswith(answer)


def test_paths_arrive_as_sent_and_stay_out_of_the_log(site):
    (rig, http, _), ids = site, ["a/../b", "b", "c//d", "c/d"]
    location = rig.post(market([task(text, 9 - rank) for rank, text in enumerate(ids)]))
    rig.settlement(location)
    for text in ids:
        assert http.get(f"{location}/tasks/{quote(text, safe='')}").json()["task"] == text
    log = (rig.folder / "stargs.log").read_text()
    assert "GET 200" in log and "tasks" not in log


def test_a_session_through_the_proxy_is_secure(site):
    _, http, _ = site
    answer = http.post("/sign-in", data={"token": TOKEN}, headers={"X-Forwarded-Proto": "http"})
    assert "; Secure" in answer.headers["Set-Cookie"]
    http.cookies.clear()


@pytest.mark.parametrize(
    ("values", "is_secure"),
    [(["https, http"], True), (["HTTPS", "http"], True), (["http", "https"], False), ([], False)],
)
def test_of_a_chain_of_proxies_the_first_gives_the_scheme(site, values, is_secure):
    (rig, _, _), headers = site, [("X-Forwarded-Proto", value) for value in values]
    answer = rig.http.post("/sign-in", data={"token": TOKEN}, headers=headers)
    assert ("; Secure" in answer.headers["Set-Cookie"]) == is_secure
    rig.http.cookies.clear()


def test_a_long_poll_ends_within_30_seconds_and_an_idle_connection_outlasts_it(site):
    rig, http, _ = site
    rig.gate("hold-select")
    location = rig.post()

    def own_connections():
        return {c.laddr for c in psutil.Process().net_connections() if c.raddr[1:] == (rig.port,)}

    idle = own_connections()
    answer = http.get(location, params={"wait": 3600})
    assert answer.json()["state"] == "selecting" and 20 < answer.elapsed.total_seconds() < 30
    states = {c.status for c in psutil.Process().net_connections() if c.laddr in idle}
    assert states == {psutil.CONN_ESTABLISHED}
    rig.open_gates()
