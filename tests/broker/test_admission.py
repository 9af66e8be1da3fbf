"""Hosted servers leave fields out of INFO. None that is missing may pass for a safe one."""

import pytest
from redis import Redis, ResponseError

from broker.admission import inspect_server
from broker.metrics import exposition
from clearing.errors import InputError
from stargs.service.startup import await_redis


@pytest.fixture
def hide(monkeypatch):
    def hide(field):
        monkeypatch.setattr(
            Redis, "info", lambda r: {k: v for k, v in info(r).items() if k != field}
        )

    info = Redis.info
    return hide


def test_an_eviction_policy_is_asked_for_again_and_never_assumed(store, hide, monkeypatch):
    def refuse(*_):
        raise ResponseError("unknown command")

    hide("maxmemory_policy")
    inspect_server(store.redis)
    store.redis.config_set("maxmemory-policy", "allkeys-lru")
    try:
        with pytest.raises(InputError, match="has maxmemory-policy allkeys-lru"):
            inspect_server(store.redis)
    finally:
        store.redis.config_set("maxmemory-policy", "noeviction")
    monkeypatch.setattr(Redis, "config_get", refuse)
    with pytest.raises(InputError, match="neither in INFO nor to CONFIG GET"):
        inspect_server(store.redis)


def test_a_server_without_a_version_is_refused(store, hide):
    hide("redis_version")
    with pytest.raises(InputError, match="does not report its version"):
        inspect_server(store.redis)


@pytest.mark.parametrize(("field", "gauge"), [("used_memory", "used"), ("maxmemory", "limit")])
def test_unknown_memory_is_warned_of_and_not_shown_as_0(
    store, redis_url, hide, caplog, field, gauge
):
    series = f"stargs_redis_{gauge}_bytes".encode()
    assert series in exposition(store)
    hide(field)
    await_redis(redis_url, 0)
    assert "does not report its memory" in caplog.text
    assert series not in exposition(store)
