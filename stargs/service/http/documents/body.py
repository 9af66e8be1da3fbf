"""Reading a request's body, within bounds on its size, its pauses and all bodies together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from clearing.contracts.limits import MAX_MARKET_BYTES
from clearing.errors import ClearingError, LimitError, quoted
from stargs.service.http.backend import Backend

_MAX_BODY_BYTES_AT_ONCE = 2 * MAX_MARKET_BYTES
_MAX_SILENCE_SECONDS = 60


@asynccontextmanager
async def read_body(
    backend: Backend, request: Request, most_bytes: int = MAX_MARKET_BYTES, what: str = "market"
) -> AsyncIterator[bytes]:
    """The body counts against the bound on all bodies until the block ends."""

    def check_size(size: int) -> None:
        if size > most_bytes:
            limit = f"{most_bytes >> 20} MiB" if most_bytes >> 20 else f"{most_bytes:,} bytes"
            raise LimitError(f"{what}: larger than the limit of {limit}")

    encoding = request.headers.get("content-encoding", "identity")
    if encoding.lower() not in ("identity", "gzip", "x-gzip"):
        raise HTTPException(415, f"Content-Encoding {quoted(encoding)} is not supported; use gzip")
    check_size(int(request.headers.get("content-length", 0)))
    pieces, size = [], 0
    try:
        async for piece in _pieces(request):
            pieces.append(piece)
            size += len(piece)
            backend.body_bytes += len(piece)
            check_size(size)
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
