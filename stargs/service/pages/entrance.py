"""Signing in and out, and the pages that bidders and the operator reach at one address."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse

from stargs.exporting.formats import MEDIA_TYPES, FileFormat, Table
from stargs.service.http.requests import PathId
from stargs.service.pages import bidding, operating, visitors
from stargs.service.pages.rendering import PageRoute, Place, attachment, go_to, page
from stargs.service.pages.visitors import FIELDS_BYTES, Anybody, Posted, SignedIn, read_form
from stargs.service.rounds.context import InContext

AtPlace = Annotated[Place, Query()]

router = APIRouter(route_class=PageRoute)


@router.get("/")
async def show_home(
    context: InContext, request: Request, visitor: Anybody, place: AtPlace
) -> Response:
    if visitor is None:
        return page(request, "sign_in.html", "/")
    if visitor.bidder is None:
        return await operating.operator_home(context, request, place)
    return await bidding.bidder_home(context, request, visitor.bidder, place)


@router.post("/sign-in")
async def sign_in(context: InContext, request: Request) -> Response:
    form = await read_form(context, request, FIELDS_BYTES)
    # A link to a page leads on to that page, and no link leads off the site.
    is_ours = re.fullmatch("/rounds/[0-9a-f]+|/plan|/invoice", form.text("next"))
    response = go_to(form.text("next") if is_ours else "/")
    await visitors.sign_in(context, request, response, form.text("token"))
    return response


@router.post("/sign-out")
async def sign_out(context: InContext, visitor: SignedIn, _: Posted) -> Response:
    response = go_to("/")
    await visitors.sign_out(context, visitor, response)
    return response


@router.get("/rounds/{id}")
async def show_round(
    context: InContext, request: Request, visitor: SignedIn, round_id: PathId, place: AtPlace
) -> Response:
    if visitor.bidder is None:
        return await operating.operator_round(context, request, round_id)
    return await bidding.bidder_round(context, request, visitor.bidder, round_id, place)


@router.get("/rounds/{id}/state")
async def tell_state(context: InContext, _: SignedIn, round_id: PathId) -> Response:
    """A round's page asks this, to know when it is out of date."""
    return PlainTextResponse((await context.ask(context.rounds.find, round_id)).state)


@router.get("/rounds/{id}/files/{name}.{ending}")
async def download_file(
    context: InContext,
    visitor: SignedIn,
    round_id: PathId,
    name: Literal["plan", "bill"],
    ending: FileFormat,
) -> Response:
    table: Table = "plan" if name == "plan" else "bills"
    data, _ = await context.work_for(
        visitor.bidder, context.results.file, round_id, visitor.bidder, table, ending
    )
    return attachment(data, MEDIA_TYPES[ending], f"{name}-{round_id}.{ending}")
