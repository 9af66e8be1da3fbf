"""The routes that read a clearing's market and results."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from pydantic_core import to_json
from starlette.convertors import PathConvertor, register_url_convertor

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import AntennaSettlement, Settlement
from clearing.errors import quoted
from stargs.exporting.formats import MEDIA_TYPES
from stargs.service.http import renderings
from stargs.service.http.backend import Backend, Service
from stargs.service.http.problems import documented
from stargs.service.http.requests import Audience, ClearingId, PlanFile
from stargs.service.http.schemas import Lost, Outcome, Won, WonOnAntennas

_ROW_START = b'{"task":'
_PLAN_FILES: dict[str, Any] = {"content": {kind: {} for kind in MEDIA_TYPES.values()}}


class _AnyText(PathConvertor):
    regex = "(?s:.+)"  # a task's id may hold slashes, and even line breaks


register_url_convertor("any_text", _AnyText())
router = APIRouter(prefix="/clearings/{id}", responses=documented(404))


@router.get("/market", response_model=Market | AntennaMarket)
async def get_market(service: Service, clearing_id: ClearingId) -> Response:
    """The market as JSON, however it was posted."""
    await service.clearing(clearing_id)
    posted = await service.ask(service.store.market, clearing_id)
    market = await service.parse(renderings.market_json, posted)
    return Response(market, media_type="application/json")


@router.get("/settlement", response_model=Settlement | AntennaSettlement, responses=documented(409))
async def get_settlement(service: Service, clearing_id: ClearingId) -> Response:
    """The settlement, in the same bytes as `stargs clear -o` writes."""
    await _check_settled(service, clearing_id)
    settlement = await service.ask(service.settlement, clearing_id)
    return Response(settlement, media_type="application/json")


@router.get("/tasks/{task:any_text}", responses=documented(409))
async def get_task(service: Service, clearing_id: ClearingId, task: str) -> Outcome:
    """One task's row of the settlement."""
    row = await _task_row(service, clearing_id, task)
    return (Lost if "reason" in row else WonOnAntennas if "transfers" in row else Won)(**row)


@router.get(
    "/explanations/{task:any_text}", response_class=PlainTextResponse, responses=documented(409)
)
async def get_explanation(
    service: Service, clearing_id: ClearingId, task: str, audience: Annotated[Audience, Query()]
) -> Response:
    """Why a task won or lost, as `stargs explain` tells it."""
    await _task_row(service, clearing_id, task)
    text = await service.render(renderings.explanation_text, clearing_id, task, audience.for_bidder)
    return PlainTextResponse(text, headers={"X-Content-Type-Options": "nosniff"})


@router.get("/plan", response_class=Response, responses={200: _PLAN_FILES, **documented(409)})
async def get_plan(
    service: Service, clearing_id: ClearingId, file: Annotated[PlanFile, Query()]
) -> Response:
    """A row for each contact, as `stargs export` writes it."""
    await _check_settled(service, clearing_id)
    plan = await service.render(renderings.plan_file, clearing_id, file.format)
    saved_as = {"Content-Disposition": f'attachment; filename="plan.{file.format}"'}
    return Response(plan, headers=saved_as, media_type=MEDIA_TYPES[file.format])


@router.get("/report", response_class=HTMLResponse, responses=documented(409))
async def get_report(service: Service, clearing_id: ClearingId) -> Response:
    """The settlement as one self-contained page."""
    await _check_settled(service, clearing_id)
    return HTMLResponse(await service.report(clearing_id))


async def _check_settled(backend: Backend, clearing_id: str) -> None:
    clearing = await backend.clearing(clearing_id)
    if clearing.state != "settled":
        cause = f": {clearing.error}" if clearing.error else ""
        raise HTTPException(409, f"no settlement: the clearing's state is {clearing.state}{cause}")


async def _task_row(backend: Backend, clearing_id: str, task: str) -> Any:
    await _check_settled(backend, clearing_id)
    row = await backend.ask(lambda: _find_row(backend.settlement(clearing_id), task))
    if row is None:
        raise HTTPException(404, f"the market has no task {quoted(task)}")
    return row


def _find_row(settlement: bytes, task: str) -> Any:
    """Quotes inside JSON text are escaped, so no id can pass for the start of a row."""
    start = settlement.find(_ROW_START + to_json(task) + b",")
    if start < 0:
        return None
    end = settlement.find(_ROW_START, start + 1)
    return json.JSONDecoder().raw_decode(settlement[start : end if end > 0 else None].decode())[0]
