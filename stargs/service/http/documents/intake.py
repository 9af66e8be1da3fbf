"""Accepting a market: read it within bounds, check it, and store it before saying yes."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from broker.connection import check_room
from broker.records import Clearing, Order
from broker.store import Idempotency
from clearing.contracts.choices import Choices
from clearing.contracts.limits import MAX_MARKET_BYTES
from clearing.errors import ClearingError, LimitError, quoted
from stargs.service.http.backend import Backend
from stargs.service.http.documents import offload

logger = logging.getLogger("stargs")

_MAX_BODY_BYTES_AT_ONCE = 2 * MAX_MARKET_BYTES
_MAX_SILENCE_SECONDS = 60


async def accept(backend: Backend, request: Request, choices: Choices, key: str | None) -> Clearing:
    store = backend.store
    async with _body(backend, request) as market:
        server = await backend.server()
        check = offload.count_tasks if key is None else offload.count_tasks_and_digest
        market_format, tasks, digest = json.loads(await backend.parse(check, market))
        order = Order(**choices.for_format(market_format).model_dump(), tasks=tasks)
        idempotency = None
        if key is not None:
            fingerprint = f"{digest} {order.spelling}"
            idempotency = Idempotency(key, fingerprint)
            # A repeat needs no room, so it is answered even when new markets are refused.
            if earlier := await backend.ask(store.earlier, idempotency):
                return earlier
        check_room(server, len(market), tasks, (await backend.ask(store.load)).pending_tasks)

        def submit() -> Clearing:
            most_pending = backend.settings.max_pending
            clearing, messages = store.submit(market, order, idempotency, most_pending)
            logger.info("market accepted", extra={"clearing": clearing.id, "tasks": tasks})
            backend.sender.send(messages)
            return clearing

        return await backend.ask(submit)


@asynccontextmanager
async def _body(backend: Backend, request: Request) -> AsyncIterator[bytes]:
    encoding = request.headers.get("content-encoding", "identity")
    if encoding.lower() not in ("identity", "gzip", "x-gzip"):
        raise HTTPException(415, f"Content-Encoding {quoted(encoding)} is not supported; use gzip")
    _check_size(int(request.headers.get("content-length", 0)))
    pieces, size = [], 0
    try:
        async for piece in _pieces(request):
            pieces.append(piece)
            size += len(piece)
            backend.body_bytes += len(piece)
            _check_size(size)
            if backend.body_bytes > _MAX_BODY_BYTES_AT_ONCE:
                raise ClearingError("too many large markets are arriving at once")
        body = b"".join(pieces)
        pieces.clear()
        yield body
    finally:
        backend.body_bytes -= size


async def _pieces(request: Request) -> AsyncIterator[bytes]:
    """A client that vanished in mid-upload must not keep its share of the room for ever."""
    stream = request.stream()
    try:
        while piece := await asyncio.wait_for(anext(stream, b""), _MAX_SILENCE_SECONDS):
            yield piece
    except TimeoutError:
        detail = f"no more of the body came for {_MAX_SILENCE_SECONDS} s"
        raise HTTPException(408, detail, {"Connection": "close"}) from None


def _check_size(size: int) -> None:
    if size > MAX_MARKET_BYTES:
        raise LimitError(f"market: larger than the limit of {MAX_MARKET_BYTES // 2**20} MiB")
