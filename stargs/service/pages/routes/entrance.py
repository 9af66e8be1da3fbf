"""Signing in and out, and the pages that bidders and the operator reach at one address."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse

from stargs.exporting.formats import MEDIA_TYPES, FileFormat, Table
from stargs.service.pages import views, visitors
from stargs.service.pages.forms import FIELDS_BYTES, Posted, read_form
from stargs.service.pages.rendering import PageRoute, attachment, go_to, page
from stargs.service.pages.visitors import Anybody, SignedIn
from stargs.service.rounds.closing.reading import exported
from stargs.service.rounds.desk import AtDesk
from stargs.service.rounds.routes.requests import PathId

AtPlace = Annotated[views.Place, Query()]

router = APIRouter(route_class=PageRoute)


@router.get("/")
async def show_home(desk: AtDesk, request: Request, visitor: Anybody, place: AtPlace) -> Response:
    if visitor is None:
        return page(request, "sign_in.html", "/")
    if visitor.bidder is None:
        return await views.operator_home(desk, request, place)
    return await views.bidder_home(desk, request, visitor.bidder, place)


@router.post("/sign-in")
async def sign_in(desk: AtDesk, request: Request) -> Response:
    form = await read_form(desk, request, FIELDS_BYTES)
    # A link to a round leads on to that round, and no link leads off the site.
    is_round = re.fullmatch("/rounds/[0-9a-f]+", form.text("next"))
    response = go_to(form.text("next") if is_round else "/")
    await visitors.sign_in(desk, request, response, form.text("token"))
    return response


@router.post("/sign-out")
async def sign_out(desk: AtDesk, visitor: SignedIn, _: Posted) -> Response:
    response = go_to("/")
    await visitors.sign_out(desk, visitor, response)
    return response


@router.get("/rounds/{id}")
async def show_round(
    desk: AtDesk, request: Request, visitor: SignedIn, round_id: PathId, place: AtPlace
) -> Response:
    if visitor.bidder is None:
        return await views.operator_round(desk, request, round_id)
    return await views.bidder_round(desk, request, visitor.bidder, round_id, place)


@router.get("/rounds/{id}/state")
async def tell_state(desk: AtDesk, _: SignedIn, round_id: PathId) -> Response:
    """A round's page asks this, to know when it is out of date."""
    return PlainTextResponse((await desk.ask(desk.rounds.find, round_id)).state)


@router.get("/rounds/{id}/files/{name}.{ending}")
async def download_file(
    desk: AtDesk,
    visitor: SignedIn,
    round_id: PathId,
    name: Literal["plan", "bill"],
    ending: FileFormat,
) -> Response:
    table: Table = "plan" if name == "plan" else "bills"
    data = await exported(desk, round_id, visitor.bidder, table, ending)
    return attachment(data, MEDIA_TYPES[ending], f"{name}-{round_id}.{ending}")
