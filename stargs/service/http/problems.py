"""Every error as an RFC 9457 problem document."""

import json
import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from broker.faults import Full, Refused, StoreError, explain
from broker.parts import Gone
from broker.rounds.script import Conflict, Missing, TooMany
from broker.store import KeyReused, QueueFull
from clearing.errors import ClearingError, InputError, LimitError, Location
from stargs.service.http.metering import route_of

logger = logging.getLogger("stargs")

MEDIA_TYPE = "application/problem+json"
_WORTH_RETRYING = (429, 503)
_RETRY_LATER = {"Retry-After": "2"}
_MEANINGS = {
    401: "The token is missing or wrong.",
    403: "The token is not for this route, or none is set and the request is from elsewhere.",
    404: "No such clearing, task, round, bid or bidder.",
    408: "The body stopped arriving.",
    409: "The request does not fit what is stored, or its Idempotency-Key.",
    413: "The body is past a limit.",
    415: "The Content-Encoding is not gzip.",
    422: "The body or a parameter is not valid.",
    429: "The queue is full, or a bidder is at a limit. See Retry-After, if it is there.",
    503: "Redis is out of reach, full or unsafe, or the API is busy. See Retry-After.",
}


class Fault(BaseModel):
    detail: str
    pointer: str | None = Field(None, description="The field in the body, as a JSON Pointer.")
    parameter: str | None = Field(None, description="The query parameter or header.")


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] | None = None


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def add_handlers(app: FastAPI) -> None:
    expected = (HTTPException, RequestValidationError, InputError, ClearingError, StoreError)
    for kind in (*expected, ClientDisconnect, Exception):
        app.add_exception_handler(kind, respond)


async def respond(request: Request, error: Exception) -> Response:
    """Answer with a problem, and log the refusal."""
    response = _answer(request, error)
    status = response.status_code
    details = {"method": request.method, "route": route_of(request.scope), "status": status}
    is_ours = isinstance(error, ClearingError | StoreError) and not isinstance(error, TooMany)
    if status in _WORTH_RETRYING and is_ours:
        # Only the service's own troubles are spelt out: any other cause could quote a bid.
        logger.warning("request refused", extra={**details, "cause": _trouble(request, error)})
    else:
        logger.info("request refused", extra=details)
    return response


def _trouble(request: Request, error: Exception) -> Exception:
    redis = request.app.state.backend.store.redis
    return explain(redis, error) if isinstance(error, StoreError) else error


def _answer(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException(status_code=405):
            return _problem(405, error.detail, headers={"Allow": _allowed_methods(request)})
        case HTTPException():
            return _problem(error.status_code, error.detail, headers=error.headers)
        case RequestValidationError():
            faults = [
                Fault(parameter=str(e["loc"][-1]), detail=e["msg"].removeprefix("Value error, "))
                for e in error.errors()
            ]
            return _problem(422, "; ".join(f"{f.parameter}: {f.detail}" for f in faults), faults)
        case InputError():
            faults = [Fault(pointer=_pointer(p.location), detail=p.detail) for p in error.problems]
            return _problem(413 if isinstance(error, LimitError) else 422, str(error), faults)
        case Missing():
            return _problem(404, str(error))
        case TooMany(retry_seconds=seconds):
            return _problem(
                429, str(error), headers={"Retry-After": str(seconds)} if seconds else {}
            )
        case KeyReused() | Conflict():
            return _problem(409, str(error))
        case QueueFull():
            return _problem(429, str(error), headers=_RETRY_LATER)
        case Gone() if request.method == "GET":
            return _problem(404, "the clearing has just been deleted")
        case ClearingError():
            return _problem(503, str(error), headers=_RETRY_LATER)
        case StoreError():
            return _problem(503, _for_client(_trouble(request, error)), headers=_RETRY_LATER)
        case ClientDisconnect():
            return _problem(400, "the body was cut short")
    return _problem(500, "an unexpected fault; the service's log says where")


def _for_client(trouble: Exception) -> str:
    """Where Redis is, and what it answered, are for the operator."""
    if isinstance(trouble, Full):
        return str(trouble)
    if isinstance(trouble, Refused):
        return "Redis refuses the service; the log says why"
    return "Redis does not answer"


def _problem(
    status: int, detail: str, faults: Iterable[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    title = HTTPStatus(status).phrase
    problem = Problem(title=title, status=status, detail=detail, errors=list(faults) or None)
    # Escaped to ASCII, because a client's text need not be valid Unicode.
    return Response(json.dumps(problem.model_dump(exclude_none=True)), status, headers, MEDIA_TYPE)


def _allowed_methods(request: Request) -> str:
    """Starlette names only those of the first route with this path."""
    allowed = [
        method
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE")
        for route in request.app.routes
        if route.matches({**request.scope, "method": method})[0] == Match.FULL
    ]
    return ", ".join(dict.fromkeys(allowed + ["HEAD"] * ("GET" in allowed)))


def _pointer(location: Location) -> str:
    steps = (str(step).replace("~", "~0").replace("/", "~1") for step in location)
    return "#" + "".join(f"/{quote(step, errors='replace')}" for step in steps)
