"""The routes that open, watch and end rounds."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response

from stargs.exporting.formats import MEDIA_TYPES, FileFormat
from stargs.protocol.rounds import RoundPage, RoundStatus
from stargs.service.http.access import Anyone, operator
from stargs.service.http.problems import documented
from stargs.service.http.requests import MARKET_BODY, Paging, Parameters, Patience, read_body
from stargs.service.rounds import opening, operating
from stargs.service.rounds.closing.reading import exported
from stargs.service.rounds.desk import AtDesk
from stargs.service.rounds.offering import MAX_ROUND_MARKET_BYTES
from stargs.service.rounds.routes.requests import Key, PathId
from stargs.service.rounds.statuses import round_status

_DISCONNECT_CHECK_SECONDS = 30
_OPERATOR = [Depends(operator)]
_FILES: dict[str, Any] = {"content": {kind: {} for kind in MEDIA_TYPES.values()}}

router = APIRouter(prefix="/rounds")


class Download(Parameters):
    format: FileFormat = "csv"


@router.post(
    "",
    status_code=201,
    dependencies=_OPERATOR,
    responses=documented(409),
    openapi_extra={"requestBody": MARKET_BODY},
)
async def open_round(
    desk: AtDesk,
    request: Request,
    response: Response,
    parameters: Annotated[opening.Opening, Query()],
    key: Key = None,
) -> RoundStatus:
    """Take bids on a market that has a `start` and no tasks."""
    async with read_body(desk.backend, request, MAX_ROUND_MARKET_BYTES) as market:
        opened = await opening.open_round(desk, market, parameters, key)
    response.headers["Location"] = f"/v1/rounds/{opened.id}"
    return round_status(opened, for_operator=True)


@router.get("", response_model_exclude_unset=True)
async def list_rounds(
    desk: AtDesk, bidder: Anyone, paging: Annotated[Paging, Query()]
) -> RoundPage:
    """A page of rounds, newest first."""
    rounds, next_cursor = await desk.ask(desk.rounds.page, paging.limit, paging.cursor)
    statuses = [round_status(round_, for_operator=bidder is None) for round_ in rounds]
    return RoundPage(rounds=statuses, next_cursor=next_cursor)


@router.get("/{id}", response_model_exclude_unset=True)
async def get_round(
    desk: AtDesk,
    bidder: Anyone,
    request: Request,
    round_id: PathId,
    patience: Annotated[Patience, Query()],
) -> RoundStatus:
    """Where a round stands: once it has ended, or after `wait` seconds at most."""
    deadline = time.monotonic() + patience.wait
    while True:
        round_ = await desk.ask(desk.rounds.find, round_id)
        seconds_left = deadline - time.monotonic()
        is_over = round_.ended or seconds_left <= 0 or desk.backend.draining
        if is_over or await request.is_disconnected():
            return round_status(round_, for_operator=bidder is None)
        await desk.watch.wait(round_id, min(seconds_left, _DISCONNECT_CHECK_SECONDS))


@router.get("/{id}/plan", response_class=Response, responses={200: _FILES, **documented(409)})
async def get_round_plan(
    desk: AtDesk, bidder: Anyone, round_id: PathId, wanted: Annotated[Download, Query()]
) -> Response:
    """The contacts that a bidder won, as a file. The operator gets everyone's."""
    plan = await exported(desk, round_id, bidder, "plan", wanted.format)
    return Response(plan, media_type=MEDIA_TYPES[wanted.format])


@router.get("/{id}/bill", response_class=Response, responses={200: _FILES, **documented(409)})
async def get_round_bill(
    desk: AtDesk, bidder: Anyone, round_id: PathId, wanted: Annotated[Download, Query()]
) -> Response:
    """What a bidder owes, as a file. The operator gets everyone's bills."""
    bill = await exported(desk, round_id, bidder, "bills", wanted.format)
    return Response(bill, media_type=MEDIA_TYPES[wanted.format])


@router.post("/{id}/close", dependencies=_OPERATOR, responses=documented(409))
async def close_round(desk: AtDesk, round_id: PathId) -> RoundStatus:
    """Take no more bids, and clear the round now. It may be repeated."""
    return round_status(await operating.close_round(desk, round_id), for_operator=True)


@router.post("/{id}/cancel", dependencies=_OPERATOR, responses=documented(409))
async def cancel_round(desk: AtDesk, round_id: PathId) -> RoundStatus:
    """Call off a round that has not ended. Nothing is sold. It may be repeated."""
    return round_status(await operating.cancel_round(desk, round_id), for_operator=True)


@router.delete("/{id}", status_code=204, dependencies=_OPERATOR, responses=documented(409))
async def delete_round(desk: AtDesk, round_id: PathId) -> None:
    """Remove an ended round with its bids, results and clearing. What it sold must be over."""
    await operating.delete_round(desk, round_id)
