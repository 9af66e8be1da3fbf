"""What a request carries: its parameters, its Idempotency-Key and its body.

No parameter is ever quietly ignored. A body is read within bounds on its size, its pauses and all
bodies together."""

import asyncio
import re
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

from fastapi import Header, HTTPException, Path, Request
from fastapi.exceptions import RequestValidationError
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from broker.records import State
from clearing.contracts.choices import Choices
from clearing.contracts.limits import MAX_FIELDS_IN_OBJECT, MAX_MARKET_BYTES
from clearing.documents.decoding import decode
from clearing.errors import ClearingError, InputError, LimitError, Problem, quoted
from stargs.exporting.formats import FileFormat
from stargs.service.http.backend import Backend
from stargs.service.settings import MAX_SECONDS

ClearingId = Annotated[str, Path(alias="id")]

_MAX_BODY_BYTES_AT_ONCE = 2 * MAX_MARKET_BYTES
_MAX_SILENCE_SECONDS = 60
_MAX_FORWARDED_WAIT_SECONDS = 25
_PROXY_HEADER = re.compile(r"via|(.*-)?forwarded(-.*)?|.*-(real|client|connecting)-ip")

# The part of the OpenAPI document that FastAPI cannot see: markets arrive as raw bytes.
_MARKET = {"anyOf": [{"$ref": f"#/components/schemas/{n}"} for n in ("Market", "AntennaMarket")]}
_TASK = {"satellite": "dove-1", "arrival": 0, "deadline": 60, "size_gb": 12}
_EXAMPLE = {
    "format": "stargs.market/1",
    "start": "2026-04-28T00:00:00Z",
    "slot_seconds": 60,
    "slots": 1440,
    "reserve_price": 50,
    "stations": [{"id": "svalbard", "bandwidth_mbps": 300}],
    "links": [{"satellite": "dove-1", "station": "svalbard", "windows": [[10, 18]]}],
    "tasks": [{"id": "flood", **_TASK, "bid": 80.25}, {"id": "crops", **_TASK, "bid": 60}],
}

MARKET_BODY = {
    "required": True,
    "description": "A market of either format, as JSON or msgpack, gzipped or not.",
    "content": {
        "application/json": {"schema": _MARKET, "example": _EXAMPLE},
        "application/msgpack": {"schema": _MARKET},
        "application/gzip": {"schema": {"type": "string", "format": "binary"}},
    },
}


def is_forwarded(request: Request) -> bool:
    """Whether a proxy has left its mark. Not every proxy does."""
    return any(map(_PROXY_HEADER.fullmatch, request.headers))


async def refuse_repeats(request: Request) -> None:
    """Of two price rules, FastAPI would quietly take the last."""
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if count > 1:
            raise RequestValidationError([{"loc": ("query", name), "msg": "is given twice"}])


class Parameters(BaseModel):
    # A misspelt rule must not quietly become the default, nor an unknown filter select all.
    model_config = ConfigDict(extra="forbid")


class Paging(Parameters):
    limit: int = Field(50, ge=1, le=1000)
    cursor: int | None = Field(None, ge=1, le=2**53)


class Listing(Paging):
    state: State | None = None


class Patience(Parameters):
    wait: float = Field(0, ge=0, le=3600, description="Seconds to wait for the end.")

    def seconds_for(self, request: Request) -> float:
        """Many routers give up on a request after 30 s."""
        return min(self.wait, _MAX_FORWARDED_WAIT_SECONDS) if is_forwarded(request) else self.wait


class Terms(Patience, Choices):
    time_limit: float | None = Field(
        None, gt=0, le=MAX_SECONDS, description="Seconds after which the clearing fails."
    )


class Age(Parameters):
    older_than: float = Field(ge=0, le=MAX_SECONDS, description="Seconds since a clearing ended.")


class PlanFile(Parameters):
    format: FileFormat = "json"


class Audience(Parameters):
    for_bidder: bool = Field(False, description="Name no other customer's task.")


def unquoted(key: str) -> str:
    """The IETF's draft puts an Idempotency-Key in quotes, and most clients do not."""
    quoted = re.fullmatch(r'"((?:[^"\\]|\\["\\])+)"', key)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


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


PathId = Annotated[str, Path(alias="id")]
Key = Annotated[
    str | None,
    Header(alias="Idempotency-Key", min_length=1, max_length=256),
    AfterValidator(lambda key: key and unquoted(key)),
]

_MAX_JSON_BYTES = 2**20


async def json_body(
    backend: Backend, request: Request, what: str, most_bytes: int = _MAX_JSON_BYTES
) -> Any:
    """FastAPI would read a body before the token, and its fractions as floats."""
    async with read_body(backend, request, most_bytes, what) as body:
        try:
            return decode(body, _MAX_JSON_BYTES, MAX_FIELDS_IN_OBJECT)
        except InputError as error:
            raise type(error)(f"{what}: {error}", [Problem((), str(error))]) from None


def described(model: type[BaseModel]) -> dict[str, Any]:
    """For OpenAPI, which cannot see a body that `json_body` reads."""
    content = {"application/json": {"schema": model.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}
