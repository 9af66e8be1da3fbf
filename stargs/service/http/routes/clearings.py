"""The routes that start, watch and end clearings."""

import logging
import time
from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Depends, Header, HTTPException, Path, Query, Request, Response
from fastapi.exceptions import RequestValidationError

from clearing.contracts.choices import Choices
from stargs.service.http.backend import Service
from stargs.service.http.documents.intake import accept
from stargs.service.http.problems import documented
from stargs.service.http.routes.openapi import MARKET_BODY
from stargs.service.http.routes.schemas import Page, Paging, Patience, Status

logger = logging.getLogger("stargs")

ClearingId = Annotated[str, Path(alias="id")]

_DISCONNECT_CHECK_SECONDS = 30


async def _refuse_repeats(request: Request) -> None:
    """Of two price rules, FastAPI would quietly take the last."""
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if count > 1:
            raise RequestValidationError([{"loc": ("query", name), "msg": "is given twice"}])


router = APIRouter(dependencies=[Depends(_refuse_repeats)])


@router.post(
    "/clearings",
    status_code=202,
    responses=documented(408, 409, 413, 415, 429),
    openapi_extra={"requestBody": MARKET_BODY},
)
async def submit_market(
    service: Service,
    request: Request,
    response: Response,
    choices: Annotated[Choices, Query()],
    key: Annotated[
        str | None, Header(alias="Idempotency-Key", min_length=1, max_length=256)
    ] = None,
) -> Status:
    """Start a clearing. The answer comes once the market is stored; `Location` names its status."""
    clearing = await accept(service, request, choices, key)
    response.headers["Location"] = f"/v1/clearings/{clearing.id}"
    return Status.of(clearing)


@router.get("/clearings")
async def list_clearings(service: Service, paging: Annotated[Paging, Query()]) -> Page:
    """A page of clearings, newest first."""
    clearings, next_cursor = await service.ask(service.store.page, paging.limit, paging.cursor)
    return Page(clearings=list(map(Status.of, clearings)), next_cursor=next_cursor)


@router.get("/clearings/{id}", responses=documented(404))
async def get_status(
    service: Service,
    request: Request,
    clearing_id: ClearingId,
    patience: Annotated[Patience, Query()],
) -> Status:
    """Where a clearing stands: once it has ended, or after `wait` seconds at most."""
    deadline = time.monotonic() + patience.wait
    while True:
        clearing = await service.clearing(clearing_id)
        seconds_left = deadline - time.monotonic()
        is_over = clearing.ended or seconds_left <= 0 or service.draining
        if is_over or await request.is_disconnected():
            return Status.of(clearing)
        await service.watch.wait(clearing_id, min(seconds_left, _DISCONNECT_CHECK_SECONDS))


@router.post("/clearings/{id}/cancel", responses=documented(404, 409))
async def cancel_clearing(service: Service, clearing_id: ClearingId) -> Status:
    """Stop a clearing that has not ended."""
    await service.clearing(clearing_id)
    await service.ask(service.store.cancel, clearing_id)
    clearing = await service.clearing(clearing_id)
    if clearing.state != "cancelled":
        raise HTTPException(409, f"the clearing has already {clearing.state}")
    logger.info("clearing cancelled", extra={"clearing": clearing_id})
    return Status.of(clearing)


@router.delete("/clearings/{id}", status_code=204, responses=documented(404, 409))
async def delete_clearing(service: Service, clearing_id: ClearingId) -> Response:
    """Remove an ended clearing, with its market, its settlement and its Idempotency-Key."""
    clearing = await service.clearing(clearing_id)
    if not await service.ask(service.store.delete, clearing_id):
        raise HTTPException(409, f"the clearing is {clearing.state}; cancel it first")
    service.settlement.cache_clear()
    logger.info("clearing deleted", extra={"clearing": clearing_id})
    return Response(status_code=204)
