"""The operator's pages for opening and ending rounds, and for reports."""

from typing import Any

from fastapi import APIRouter, Depends, Request, Response

from clearing.documents.reading import validate
from clearing.documents.writing import to_json
from clearing.errors import InputError
from stargs.inputs.files.source import Upload
from stargs.service.http.offload import apart_if
from stargs.service.http.requests import PathId
from stargs.service.http.results import get_report
from stargs.service.pages.forms import Form, Posted
from stargs.service.pages.rendering import REFUSED, Feedback, PageRoute, go_to, page
from stargs.service.pages.views import operator_round
from stargs.service.pages.visitors import operator
from stargs.service.rounds import operating
from stargs.service.rounds.context import Context, InContext
from stargs.service.rounds.opening import Opening, open_round

# The form's names for the files and figures that `build_market` takes.
_FILES = ("stations", "orbits", "contacts", "radios", "booked")
_FIGURES = ("start", "hours", "reserve", "currency")

router = APIRouter(dependencies=[Depends(operator)], route_class=PageRoute)


@router.get("/new-round")
async def show_round_form(request: Request) -> Response:
    return page(request, "operator/new_round.html", "/new-round")


@router.post("/new-round")
async def open_from_files(context: InContext, request: Request, form: Posted) -> Response:
    try:
        opening = validate(Opening, {"closes_at": form.text("closes_at")}, "round")
        market, warnings = await _market_of(context, form)
        opened = await open_round(context, market, opening)
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
        feedback.faults = []  # with several files, only the whole message says which is meant
        return page(request, "operator/new_round.html", "/new-round", feedback)
    feedback = Feedback("Opened the round.")
    if opening.closes_at > opened.start:
        warnings.append("It closes after the time that it sells has begun.")
    feedback.warnings = warnings
    return await operator_round(context, request, opened.id, feedback)


@router.post("/rounds/{id}/close")
async def close_now(context: InContext, _: Posted, round_id: PathId) -> Response:
    return go_to(f"/rounds/{(await operating.close_round(context, round_id)).id}")


@router.post("/rounds/{id}/cancel")
async def call_off(context: InContext, _: Posted, round_id: PathId) -> Response:
    return go_to(f"/rounds/{(await operating.cancel_round(context, round_id)).id}")


@router.post("/rounds/{id}/delete")
async def erase(context: InContext, _: Posted, round_id: PathId) -> Response:
    await operating.delete_round(context, round_id)
    return go_to("/")


@router.get("/clearings/{id}/report")
async def show_report(context: InContext, clearing_id: PathId) -> Response:
    return await get_report(context.backend, clearing_id)


async def _market_of(context: Context, form: Form) -> tuple[bytes, list[str]]:
    if "market" in form.files:
        return form.files["market"].data, []
    files = {name: form.files[name] for name in _FILES if name in form.files}
    figures = {name: form.text(name) for name in _FIGURES if form.text(name)}
    has_passes = ("orbits" in files) != ("contacts" in files)
    if not ("stations" in files and has_passes and {"start", "hours"} <= figures.keys()):
        raise InputError("give the stations, either orbits or a contact report, a start and hours")
    return await context.work(apart_if(True, _build), files, figures)


def _build(files: dict[str, Upload], figures: dict[str, str]) -> tuple[bytes, list[str]]:
    from stargs.building import build_market

    warnings: list[str] = []
    arguments: dict[str, Any] = {**files, **figures}
    return to_json(build_market(**arguments, warn=warnings.append)), warnings
