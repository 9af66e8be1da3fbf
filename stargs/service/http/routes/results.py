"""The routes that read a clearing's market and results."""

import json
from typing import Any

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import HTMLResponse
from pydantic_core import to_json
from starlette.convertors import PathConvertor, register_url_convertor

from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import quoted
from stargs.service.http.backend import Backend, Service
from stargs.service.http.documents import offload
from stargs.service.http.problems import documented
from stargs.service.http.routes.clearings import ClearingId
from stargs.service.http.routes.schemas import Lost, Outcome, Won

_ROW_START = b'{"task":'


class _AnyText(PathConvertor):
    regex = "(?s:.+)"  # a task's id may hold slashes, and even line breaks


register_url_convertor("any_text", _AnyText())
router = APIRouter(prefix="/clearings/{id}", responses=documented(404))


@router.get("/market", response_model=Market)
async def get_market(service: Service, clearing_id: ClearingId) -> Response:
    """The market as JSON, however it was posted."""
    await service.clearing(clearing_id)
    posted = await service.ask(service.store.market, clearing_id)
    return Response(await service.parse(offload.market_json, posted), media_type="application/json")


@router.get("/settlement", response_model=Settlement, responses=documented(409))
async def get_settlement(service: Service, clearing_id: ClearingId) -> Response:
    """The settlement, in the same bytes as `stargs clear -o` writes."""
    await _check_settled(service, clearing_id)
    settlement = await service.ask(service.settlement, clearing_id)
    return Response(settlement, media_type="application/json")


@router.get("/tasks/{task:any_text}", responses=documented(409))
async def get_task(service: Service, clearing_id: ClearingId, task: str) -> Outcome:
    """One task's row of the settlement."""
    await _check_settled(service, clearing_id)
    row = await service.ask(lambda: _find_row(service.settlement(clearing_id), task))
    if row is None:
        raise HTTPException(404, f"the market has no task {quoted(task)}")
    return Lost(**row) if "reason" in row else Won(**row)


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


def _find_row(settlement: bytes, task: str) -> Any:
    """Quotes inside JSON text are escaped, so no id can pass for the start of a row."""
    start = settlement.find(_ROW_START + to_json(task) + b",")
    if start < 0:
        return None
    end = settlement.find(_ROW_START, start + 1)
    return json.JSONDecoder().raw_decode(settlement[start : end if end > 0 else None].decode())[0]
