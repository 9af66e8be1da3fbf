"""Reaching a Redis-protocol server, and following it through a failover."""

import re
from typing import Any
from urllib.parse import urlsplit

from redis import Connection, ConnectionPool, Redis, RedisError
from redis.backoff import ConstantBackoff
from redis.connection import parse_url
from redis.exceptions import ReadOnlyError
from redis.retry import Retry

from broker.faults import Demoted
from clearing.errors import InputError

TIMEOUT_SECONDS = 2
_RETRY_PAUSE_SECONDS = 0.25


def connection_options(url: str) -> dict[str, Any]:
    """Arguments for a redis-py pool. No error repeats the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        options = parse_url(url)  # type: ignore[no-untyped-call]
        # Redis-py would read a stray path as database 0, and part of a password as the host.
        path = "/.+" if parts.scheme == "unix" else r"/?|/\d+"
        if not re.fullmatch(path, parts.path) or parts.fragment or "@" in parts.query:
            raise ValueError("not a Redis URL")
        ConnectionPool(**options).make_connection()
    except (ValueError, TypeError, RedisError):
        raise InputError(
            "the Redis URL must look like redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... for "
            "TLS, or unix:///PATH, with any special characters in the password percent-encoded"
        ) from None
    timeouts = {"socket_timeout": TIMEOUT_SECONDS, "socket_connect_timeout": TIMEOUT_SECONDS}
    return {**timeouts, "protocol": 2, **options}


def connect(url: str, retries: int = 0) -> Redis:
    """A client that connects when first used. It may repeat a command `retries` times."""
    options = connection_options(url)
    plain_class: Any = options.pop("connection_class", Connection)

    class Following(plain_class):  # type: ignore[misc]
        """Redis-py would keep a socket that answers READONLY, and with it the demoted server."""

        def read_response(self, *arguments: Any, **keywords: Any) -> Any:
            try:
                return super().read_response(*arguments, **keywords)
            except ReadOnlyError:
                self.disconnect()
                raise leave_replica(client) from None

    retry = Retry(ConstantBackoff(_RETRY_PAUSE_SECONDS), retries)
    client = Redis.from_pool(ConnectionPool(Following, **{**options, "retry": retry}))
    return client


def leave_replica(redis: Redis) -> Demoted:
    """Make every connection start afresh, so that the server's name is looked up again."""
    redis.connection_pool.disconnect(inuse_connections=False)
    redis.connection_pool.update_active_connections_for_reconnect()
    return Demoted("the server is a read-only replica")
