"""What a role checks before it starts to work."""

import ipaddress
import logging
import socket
import time
from collections.abc import Callable

from broker.admission import inspect_server
from broker.connection import connect
from broker.faults import Loading, StoreError, Unreachable, explain
from broker.store import Store
from clearing.errors import InputError, quoted
from stargs.service.settings import Settings

logger = logging.getLogger("stargs")
recurring = logging.getLogger("stargs.recurring")

_QUIET_SECONDS = 5


def await_redis(url: str, most_seconds: float, may_come: Callable[[], bool] = lambda: True) -> None:
    """Give a server that starts beside us a while, and all the time it needs to load its data."""
    started = time.monotonic()
    with connect(url) as redis:
        while True:
            try:
                server = inspect_server(redis)
                Store(redis).load()
                break
            except StoreError as error:
                fault, waited_seconds = explain(redis, error), time.monotonic() - started
            is_patient = isinstance(fault, Loading) or waited_seconds < most_seconds
            if not (isinstance(fault, Unreachable) and is_patient and may_come()):
                raise fault
            if waited_seconds > _QUIET_SECONDS:
                recurring.warning("waiting for Redis", extra={"cause": str(fault)})
            time.sleep(0.05)
    if not server.keeps_log:
        logger.warning("Redis has appendonly off, so its restart loses accepted clearings")
    if server.used_bytes is None or server.most_bytes is None:
        logger.warning("Redis does not report its memory, so markets are accepted until it is full")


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
