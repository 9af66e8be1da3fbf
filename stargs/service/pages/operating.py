"""The operator's pages: the overview, opening and ending rounds, and bidders' accounts."""

import re
from typing import Any

from fastapi import APIRouter, Depends, Request, Response

from clearing.contracts.market import AntennaMarket
from clearing.documents.reading import validate
from clearing.documents.writing import to_json
from clearing.errors import InputError, quoted
from stargs.inputs.files.source import Upload
from stargs.protocol.rounds import Fleet, NewBidder, stray_warning
from stargs.service.http.offload import in_own_process
from stargs.service.http.requests import PathId
from stargs.service.http.results import get_report
from stargs.service.http.schemas import Status
from stargs.service.pages.rendering import (
    FIRST,
    LISTED,
    REFUSED,
    Feedback,
    PageRoute,
    Place,
    go_to,
    in_url,
    on_antennas,
    page,
)
from stargs.service.pages.visitors import Form, Posted, accounts_operator, operator
from stargs.service.plans.reading import round_changes
from stargs.service.rounds import operating
from stargs.service.rounds.context import Context, InContext
from stargs.service.rounds.opening import Opening, Retry, open_round, retry_round
from stargs.service.rounds.operating import bidder_status, round_status

# The form's names for the files and figures that `build_market` takes.
_FILES = ("stations", "orbits", "contacts", "radios", "booked")
_FIGURES = ("start", "hours", "reserve", "currency")
_OF_DISHES = ("antennas", "setup_seconds", "reserve_per_minute")
_POOLED = "this round sells pooled bandwidth, so its plan may have contacts that no dish can fly"

router = APIRouter(dependencies=[Depends(operator)], route_class=PageRoute)
accounts = APIRouter(
    prefix="/bidders", dependencies=[Depends(accounts_operator)], route_class=PageRoute
)


async def operator_home(
    context: Context, request: Request, place: Place = FIRST, feedback: Feedback | None = None
) -> Response:
    store = context.backend.store
    rounds, older_rounds = await context.ask(context.rounds.page, LISTED, place.rounds)
    clearings, older_clearings = await context.ask(store.page, LISTED, place.clearings)
    return page(
        request,
        "operator/home.html",
        "/",
        feedback,
        rounds=[round_status(each, for_operator=True) for each in rounds],
        older_rounds=older_rounds,
        open_rounds=[
            each for each in await context.ask(context.rounds.unended) if each.state == "open"
        ],
        clearings=list(map(Status.of, clearings)),
        older_clearings=older_clearings,
        bidders=list(map(bidder_status, await context.ask(context.bidders.everyone))),
        has_accounts=context.settings.api_token is not None,
        load=await context.ask(store.load),
    )


async def operator_round(
    context: Context, request: Request, round_id: str, feedback: Feedback | None = None
) -> Response:
    round_ = round_status(await context.ask(context.rounds.find, round_id), for_operator=True)
    store = context.backend.store
    found = await context.ask(store.clearing, round_.clearing) if round_.clearing else None
    warnings = list(round_.warnings or [])
    if round_.state == "open":
        bidders = list(map(bidder_status, await context.ask(context.bidders.everyone)))
        offer = await context.work(context.offers.of, round_id)
        warnings += filter(None, [stray_warning(bidders, offer.satellites, offer.stations)])
        warnings += [] if on_antennas(round_) else [_POOLED]
    elif round_.state == "settled" and not on_antennas(round_):
        plan = await context.work(context.results.file, round_id, None, "plan", "csv")
        warnings += plan.cautions
    return page(
        request,
        "operator/round.html",
        f"/rounds/{round_id}",
        feedback,
        round=round_,
        clearings=[Status.of(found)] if found else [],
        warnings=warnings,
        changes=await round_changes(context, None, round_id) if round_.revision else [],
    )


@router.get("/new-round")
async def show_round_form(request: Request) -> Response:
    return page(request, "operator/new_round.html", "/new-round")


@router.post("/new-round")
async def open_from_files(context: InContext, request: Request, form: Posted) -> Response:
    try:
        opening = _opening(form)
        market, warnings = await market_of(context, form, form.given(*_FIGURES))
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


def _opening(form: Form) -> Opening:
    fields: dict[str, Any] = {**form.given(*Opening.model_fields)}
    if hours := form.text("max_lifetime_hours"):
        try:
            fields["max_lifetime_seconds"] = round(float(hours) * 3600)
        except (ValueError, OverflowError):
            raise InputError(f"the lifetime of a bid: {quoted(hours)} is no number") from None
    return validate(Opening, fields, "round")


async def market_of(
    context: Context, form: Form, figures: dict[str, Any]
) -> tuple[bytes, list[str]]:
    """The market that the form has, or else one that is built from its files; and warnings."""
    if "market" in form.files:
        return form.files["market"].data, []
    files = {name: form.files[name] for name in _FILES if name in form.files}
    has_passes = ("orbits" in files) != ("contacts" in files)
    if not ("stations" in files and has_passes and {"start", "hours"} <= figures.keys()):
        raise InputError("give the stations, either orbits or a contact report, a start and hours")
    dishes = {} if form.text("kind") == "pooled" else {"antennas": 1, **form.given(*_OF_DISHES)}
    return await context.work(in_own_process, _build, files, figures | dishes)


def _build(files: dict[str, Upload], figures: dict[str, Any]) -> tuple[bytes, list[str]]:
    from stargs.building import build_market

    warnings: list[str] = []
    market = build_market(**(figures | files), warn=warnings.append)
    if isinstance(market, AntennaMarket) and "antennas" not in figures:
        raise InputError(
            "the stations have numbers of dishes. Sell time on dishes, or take that column out"
        )
    # The form itself says that its figures are for stations that give none.
    return to_json(market), [each for each in warnings if "is not used: each station" not in each]


@router.post("/rounds/{id}/close")
async def close_now(context: InContext, _: Posted, round_id: PathId) -> Response:
    return go_to(f"/rounds/{(await operating.close_round(context, round_id)).id}")


@router.post("/rounds/{id}/retry")
async def clear_again(
    context: InContext, request: Request, form: Posted, round_id: PathId
) -> Response:
    try:
        await retry_round(context, round_id, validate(Retry, form.given("time_limit"), "retry"))
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
        return await operator_round(context, request, round_id, feedback)
    return go_to(f"/rounds/{round_id}")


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


@accounts.post("")
async def make_account(context: InContext, request: Request, form: Posted) -> Response:
    try:
        fields = {"id": form.text("id"), **_fleet(form, ",\n")}
        added = await operating.add_bidder(context, validate(NewBidder, fields, "bidder"))
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
        return await operator_home(context, request, feedback=feedback)
    return await _account(context, request, added.id, token=added.token)


@accounts.get("/{id}")
async def show_account(context: InContext, request: Request, bidder_id: PathId) -> Response:
    return await _account(context, request, bidder_id)


@accounts.post("/{id}/satellites")
async def save_fleet(
    context: InContext, request: Request, form: Posted, bidder_id: PathId
) -> Response:
    try:
        fleet = validate(Fleet, _fleet(form, "\n"), "bidder")
        await operating.change_bidder(context, bidder_id, fleet)
        feedback = Feedback("Saved the satellites and stations.")
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
    return await _account(context, request, bidder_id, feedback)


@accounts.post("/{id}/token")
async def renew_token(
    context: InContext, request: Request, _: Posted, bidder_id: PathId
) -> Response:
    renewed = await operating.replace_token(context, bidder_id)
    return await _account(context, request, bidder_id, token=renewed.token)


@accounts.post("/{id}/revoke")
async def shut_out(context: InContext, request: Request, _: Posted, bidder_id: PathId) -> Response:
    await context.ask(context.bidders.set_token, bidder_id, None)
    return await _account(context, request, bidder_id, Feedback("Revoked the token."))


@accounts.post("/{id}/remove")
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


def _fleet(form: Form, separators: str) -> dict[str, Any]:
    def names(field: str) -> list[str]:
        return list(filter(None, map(str.strip, re.split(f"[{separators}]", form.text(field)))))

    limit = {"stations": names("stations") or None} if "stations" in form.fields else {}
    return {"satellites": names("satellites"), **limit}
