"""The operator's pages for bidders' accounts."""

import re

from fastapi import APIRouter, Depends, Request, Response

from clearing.documents.reading import validate
from stargs.protocol.rounds import Fleet, NewBidder
from stargs.service.http.requests import PathId
from stargs.service.pages.forms import Form, Posted
from stargs.service.pages.rendering import REFUSED, Feedback, PageRoute, go_to, in_url, page
from stargs.service.pages.views import operator_home
from stargs.service.pages.visitors import accounts_operator
from stargs.service.rounds import operating
from stargs.service.rounds.context import Context, InContext
from stargs.service.rounds.operating import bidder_status

router = APIRouter(
    prefix="/bidders", dependencies=[Depends(accounts_operator)], route_class=PageRoute
)


@router.post("")
async def make_account(context: InContext, request: Request, form: Posted) -> Response:
    try:
        fields = {"id": form.text("id"), "satellites": _satellites(form, ",\n")}
        added = await operating.add_bidder(context, validate(NewBidder, fields, "bidder"))
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
        return await operator_home(context, request, feedback=feedback)
    return await _account(context, request, added.id, token=added.token)


@router.get("/{id}")
async def show_account(context: InContext, request: Request, bidder_id: PathId) -> Response:
    return await _account(context, request, bidder_id)


@router.post("/{id}/satellites")
async def save_fleet(
    context: InContext, request: Request, form: Posted, bidder_id: PathId
) -> Response:
    try:
        fleet = validate(Fleet, {"satellites": _satellites(form, "\n")}, "bidder")
        await operating.change_bidder(context, bidder_id, fleet)
        feedback = Feedback("Saved the satellites.")
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
    return await _account(context, request, bidder_id, feedback)


@router.post("/{id}/token")
async def renew_token(
    context: InContext, request: Request, _: Posted, bidder_id: PathId
) -> Response:
    renewed = await operating.replace_token(context, bidder_id)
    return await _account(context, request, bidder_id, token=renewed.token)


@router.post("/{id}/revoke")
async def shut_out(context: InContext, request: Request, _: Posted, bidder_id: PathId) -> Response:
    await context.ask(context.bidders.set_token, bidder_id, None)
    return await _account(context, request, bidder_id, Feedback("Revoked the token."))


@router.post("/{id}/remove")
async def end_account(context: InContext, _: Posted, bidder_id: PathId) -> Response:
    await context.ask(context.bidders.remove, bidder_id)
    return go_to("/")


async def _account(
    context: Context,
    request: Request,
    bidder_id: str,
    feedback: Feedback | None = None,
    token: str = "",
) -> Response:
    bidder = bidder_status(await context.ask(context.bidders.find, bidder_id))
    path = f"/bidders/{in_url(bidder_id)}"
    return page(request, "operator/bidder.html", path, feedback, bidder=bidder, token=token)


def _satellites(form: Form, separators: str) -> list[str]:
    names = re.split(f"[{separators}]", form.text("satellites"))
    return list(filter(None, map(str.strip, names)))
