"""The routes that start, watch and end clearings."""

import asyncio
import logging
import time
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Path, Query, Request, Response

from stargs.api.backend import Service
from stargs.api.intake import accept
from stargs.api.openapi import MARKET_BODY
from stargs.api.problems import documented
from stargs.api.schemas import Choices, Page, Status
from stargs.waiting import pauses

logger = logging.getLogger("stargs")
router = APIRouter()

ClearingId = Annotated[str, Path(alias="id")]


@router.post(
    "/clearings",
    status_code=202,
    responses=documented(409, 413, 415, 429),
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
async def list_clearings(
    service: Service,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[int | None, Query(ge=1, le=2**53)] = None,
) -> Page:
    """A page of clearings, newest first."""
    clearings, next_cursor = await service.ask(service.store.page, limit, cursor)
    return Page(clearings=list(map(Status.of, clearings)), next_cursor=next_cursor)


@router.get("/clearings/{id}", responses=documented(404))
async def get_status(
    service: Service,
    request: Request,
    clearing_id: ClearingId,
    wait: Annotated[float, Query(ge=0, le=3600)] = 0,
) -> Status:
    """Where a clearing stands: once it has ended, or after `wait` seconds at most."""
    deadline, pause = time.monotonic() + wait, pauses()
    while True:
        clearing = await service.clearing(clearing_id)
        seconds_left = deadline - time.monotonic()
        is_over = clearing.ended or seconds_left <= 0 or service.draining
        if is_over or await request.is_disconnected():
            return Status.of(clearing)
        await asyncio.sleep(min(next(pause), seconds_left))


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
