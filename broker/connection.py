"""Reaching a Redis-protocol server, and judging whether it can be trusted with clearings."""

import re
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from redis import ConnectionPool, Redis, RedisError
from redis.backoff import ConstantBackoff
from redis.connection import parse_url
from redis.exceptions import AuthenticationError, ResponseError
from redis.retry import Retry

from clearing.errors import ClearingError, InputError, printable

TIMEOUT_SECONDS = 2
_RETRY_PAUSE_SECONDS = 0.25
_OLDEST_VERSION = 7
# The rest of the memory is for the books and settlements of clearings already accepted.
_ADMITTED_SHARE = 0.8
_WORKING_BYTES_PER_TASK = 1000


class Unreachable(ClearingError):
    """The server gave no answer at all."""


class Server(NamedTuple):
    """What a server says of itself. `most_bytes` is 0 if it has no limit."""

    used_bytes: int
    most_bytes: int
    keeps_log: bool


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
    retry = Retry(ConstantBackoff(_RETRY_PAUSE_SECONDS), retries)
    return Redis.from_pool(ConnectionPool(**{**connection_options(url), "retry": retry}))


def address(redis: Redis) -> str:
    """Where a client connects, without its password."""
    options = redis.connection_pool.connection_kwargs
    place = options.get("path") or f"{options.get('host', 'localhost')}:{options.get('port', 6379)}"
    return printable(place)


def explain(redis: Redis, error: RedisError) -> ClearingError:
    if isinstance(error, AuthenticationError):
        cause = "refused the user name or password. Check those in the URL"
    elif isinstance(error, ResponseError):
        # Redis-py puts a pipeline's command, with its arguments, before the server's answer.
        cause = f"refused a command: {printable(str(error).rpartition('caused error: ')[2])}"
    else:
        cause = f"does not answer ({printable(str(error)).rstrip('.')}). Is it running?"
        return Unreachable(f"Redis at {address(redis)} {cause}")
    return ClearingError(f"Redis at {address(redis)} {cause}")


def inspect_server(redis: Redis) -> Server:
    """Refuse a server that could lose a clearing silently, or cannot run the store's script."""
    # INFO works on hosted servers, where CONFIG often does not.
    info = redis.info()
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        raise InputError(
            f"Redis at {address(redis)} has maxmemory-policy {policy}, so it may drop markets and "
            "settlements without a word. Set maxmemory-policy to noeviction"
        )
    if int(str(info["redis_version"]).partition(".")[0]) < _OLDEST_VERSION:
        raise InputError(
            f"Redis at {address(redis)} is version {info['redis_version']}. "
            f"Use Redis {_OLDEST_VERSION} or later, or Valkey"
        )
    return Server(info["used_memory"], info.get("maxmemory", 0), bool(info.get("aof_enabled")))


def check_room(server: Server, market_bytes: int, tasks: int, pending_tasks: int) -> None:
    """Pending clearings have yet to store their books and settlements, so they count too."""
    working_bytes = (tasks + pending_tasks) * _WORKING_BYTES_PER_TASK
    needed_bytes = server.used_bytes + market_bytes + working_bytes
    if server.most_bytes and needed_bytes > _ADMITTED_SHARE * server.most_bytes:
        raise ClearingError(
            f"Redis is too full for this market, with {server.used_bytes >> 20:,} of "
            f"{server.most_bytes >> 20:,} MiB in use and {pending_tasks:,} tasks pending. "
            "Delete old clearings, or raise maxmemory"
        )
