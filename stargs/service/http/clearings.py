"""The routes that start, watch and end clearings."""

import logging
import time
from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError

from broker.admission import admit
from broker.faults import StoreError
from broker.records import Clearing, Idempotency, Order, Submission
from clearing.contracts.choices import Choices, check_customers
from clearing.errors import ClearingError, InputError
from stargs.service.http import renderings
from stargs.service.http.backend import Backend, Service, blaming_the_operator
from stargs.service.http.problems import documented
from stargs.service.http.requests import (
    MARKET_BODY,
    Age,
    ClearingId,
    Listing,
    Patience,
    Terms,
    read_body,
    unquoted,
)
from stargs.service.http.schemas import Deleted, Page, Status

logger = logging.getLogger("stargs")

_DISCONNECT_CHECK_SECONDS = 30

router = APIRouter()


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
    terms: Annotated[Terms, Query()],
    key: Annotated[
        str | None, Header(alias="Idempotency-Key", min_length=1, max_length=256)
    ] = None,
) -> Status:
    """Start a clearing. The answer comes once the market is stored, and `wait` is over."""
    clearing = await accept(service, request, terms, key, terms.time_limit)
    response.headers["Location"] = f"/v1/clearings/{clearing.id}"
    # The market is stored, so the client must hear of it even if Redis fails during the wait.
    with suppress(StoreError, ClearingError):
        clearing = await _await_end(service, request, clearing, terms)
    return Status.of(clearing)


@router.get("/clearings")
async def list_clearings(service: Service, listing: Annotated[Listing, Query()]) -> Page:
    """A page of clearings, newest first."""
    page = listing.limit, listing.cursor, listing.state
    clearings, next_cursor = await service.ask(service.store.page, *page)
    return Page(clearings=list(map(Status.of, clearings)), next_cursor=next_cursor)


@router.delete("/clearings")
async def delete_old_clearings(service: Service, age: Annotated[Age, Query()]) -> Deleted:
    """Remove every clearing that ended at least so long ago."""
    deleted = await service.ask(service.store.delete_older, age.older_than)
    service.settlement.cache_clear()
    logger.info("old clearings deleted", extra={"count": deleted})
    return Deleted(deleted=deleted)


@router.get("/clearings/{id}", responses=documented(404))
async def get_status(
    service: Service,
    request: Request,
    clearing_id: ClearingId,
    patience: Annotated[Patience, Query()],
) -> Status:
    """Where a clearing stands: once it has ended, or after `wait` seconds at most."""
    clearing = await service.clearing(clearing_id)
    return Status.of(await _await_end(service, request, clearing, patience))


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
        pending = f"the clearing is {clearing.state}; cancel it first"
        raise HTTPException(409, "a round still needs it" if clearing.held else pending)
    service.settlement.cache_clear()
    logger.info("clearing deleted", extra={"clearing": clearing_id})
    return Response(status_code=204)


async def _await_end(
    backend: Backend, request: Request, clearing: Clearing, patience: Patience
) -> Clearing:
    deadline = time.monotonic() + patience.seconds_for(request)
    while not clearing.ended and (seconds_left := deadline - time.monotonic()) > 0:
        if backend.draining or await request.is_disconnected():
            break
        await backend.watch.wait(clearing.id, min(seconds_left, _DISCONNECT_CHECK_SECONDS))
        clearing = await backend.clearing(clearing.id)
    return clearing


async def accept(
    backend: Backend,
    request: Request,
    choices: Choices,
    key: str | None,
    time_limit_seconds: float | None,
) -> Clearing:
    store, started = backend.store, time.monotonic()
    async with read_body(backend, request) as market:
        check = partial(renderings.check, with_digest=key is not None)
        checked = await backend.parse(check, market)
        order = Order(**filled_in(choices, checked.format).model_dump(), tasks=checked.tasks)
        if order.price_rule == "customer":
            check_customers(checked.customers)
        fingerprint = f"{checked.digest} {order.spelling}"
        names = [Idempotency(spelling, fingerprint) for spelling in _spellings(key)]

        def submit() -> Clearing:
            # A repeat needs no room, so it is answered even when new markets are refused.
            if earlier := next(filter(None, map(store.earlier, names)), None):
                return earlier
            name, seconds = next(iter(names), None), time.monotonic() - started
            submission = Submission(
                market, order, checked.packed, name, seconds, time_limit_seconds
            )
            clearing = admit(store, submission, backend.settings.max_pending)
            logger.info("market accepted", extra={"clearing": clearing.id, "tasks": order.tasks})
            return clearing

        with blaming_the_operator():
            return await backend.ask(submit)


def filled_in(choices: Choices, market_format: str) -> Choices:
    """A rule that does not apply to the market is a fault of its query parameter."""
    try:
        return choices.for_format(market_format)
    except InputError as error:
        place = "query", *error.problems[0].location
        raise RequestValidationError([{"loc": place, "msg": str(error)}]) from None


def _spellings(key: str | None) -> list[str]:
    """The key without its quotes, if it has any. Record format 1 stored it with them."""
    return [] if key is None else list(dict.fromkeys([unquoted(key), key]))
