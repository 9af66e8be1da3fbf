"""What a role checks before it starts to work."""

import ipaddress
import logging
import socket
import time

from redis import RedisError
from redis.exceptions import AuthenticationError, BusyLoadingError

from broker.connection import connect, explain, inspect_server
from broker.store import Store
from clearing.errors import InputError, quoted
from stargs.service.settings import Settings

logger = logging.getLogger("stargs")

_REDIS_PATIENCE_SECONDS = 5


def await_redis(url: str) -> None:
    """Give a server that starts beside us a moment, and all the time it needs to load its data."""
    deadline = time.monotonic() + _REDIS_PATIENCE_SECONDS
    with connect(url) as redis:
        while True:
            try:
                server = inspect_server(redis)
                Store(redis).load()
                break
            except BusyLoadingError:
                pass
            except RedisError as error:
                if isinstance(error, AuthenticationError) or time.monotonic() > deadline:
                    raise explain(redis, error) from None
            time.sleep(0.1)
    if not server.keeps_log:
        logger.warning("Redis has appendonly off, so its restart loses accepted clearings")


def listen(settings: Settings) -> socket.socket:
    """Open the API's port, beyond loopback only with a token."""
    try:
        family, _, _, _, place = socket.getaddrinfo(
            settings.host, settings.port, type=socket.SOCK_STREAM
        )[0]
        if settings.api_token is None and not ipaddress.ip_address(place[0]).is_loopback:
            raise InputError(
                f"listening on {quoted(settings.host)} would show sealed bids to the network. "
                "Set STARGS_API_TOKEN, or listen on 127.0.0.1"
            )
        listener = socket.create_server(place, family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {quoted(settings.host)}, port {settings.port} ({cause}). "
            "Choose another --host or --port"
        ) from None
    # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
