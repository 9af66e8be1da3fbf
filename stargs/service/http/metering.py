"""What is done around every request: its scheme is noted, HEAD becomes GET, and it is counted."""

import threading
from collections import Counter
from functools import cache
from http import HTTPMethod

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from broker.metrics import request_count_name
from broker.store import Store


class Meter:
    """Counts gather here and go to the store together, so that no request waits for its own."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._counts: Counter[str] = Counter()
        self._counting, self._flushing = threading.Lock(), threading.Lock()

    def count(self, method: str, route: str, status: int) -> None:
        known_method = method if method in HTTPMethod.__members__ else "OTHER"
        with self._counting:
            self._counts[request_count_name(known_method, route, status)] += 1

    def flush(self) -> None:
        with self._flushing:
            with self._counting:
                counts = self._counts.copy()
            if counts:
                self._store.add_counts(counts)
                with self._counting:
                    self._counts -= counts


def metered(app: ASGIApp, meter: Meter) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        # A copy, because the server drops the body for as long as its own scope says HEAD.
        method = "GET" if scope["method"] == "HEAD" else scope["method"]
        seen = {**scope, "method": method, "scheme": _clients_scheme(scope)}

        async def send_counted(message: Message) -> None:
            if message["type"] == "http.response.start":
                meter.count(scope["method"], route_of(seen), message["status"])
            await send(message)

        await app(seen, receive, send_counted)

    return serve


def _clients_scheme(scope: Scope) -> str:
    """Each proxy of a chain may add its own, so the first is the one that the client used."""
    first = Headers(scope=scope).get("x-forwarded-proto", "").partition(",")[0]
    return "https" if first.strip().lower() == "https" else "http"


def route_of(scope: Scope) -> str:
    """The route's template. A path itself may hold a task's id or the name of a bid."""
    route = scope.get("route")
    return _templates(scope["app"]).get(id(route), "other") if route else "other"


@cache
def _templates(app: FastAPI) -> dict[int, str]:
    """A route does not know the prefixes under which it was included."""
    contexts = iter_route_contexts(app.routes)
    return {id(each.original_route): each.path_format or "other" for each in contexts}
