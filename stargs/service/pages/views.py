"""The pages that more than one route shows, each with what it needs from the store."""

import json
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel, Field

from broker.rounds.records import Bidder
from stargs.protocol.bids import NumberedBid
from stargs.protocol.rounds import stray_warning
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.http.schemas import Status
from stargs.service.pages.rendering import Feedback, page
from stargs.service.pages.summaries import summarise
from stargs.service.pages.timeline import timeline
from stargs.service.rounds.context import Context
from stargs.service.rounds.operating import bidder_status, round_status

ROWS_SHOWN = 50
_LISTED = 15


class Place(BaseModel):
    """Where in its long lists a page is."""

    rounds: int | None = Field(None, ge=1, le=2**53)
    clearings: int | None = Field(None, ge=1, le=2**53)
    after: str | None = None  # the name of a bid
    page: int = Field(1, ge=1)


FIRST = Place()


async def bidder_home(context: Context, request: Request, bidder: Bidder, place: Place) -> Response:
    unended = await context.ask(context.rounds.unended)
    rounds, older = await context.ask(context.rounds.page, _LISTED, place.rounds)
    open_rounds = [
        (
            round_status(each, for_operator=False),
            await context.ask(context.bids.page, each.id, bidder.account, 0),
        )
        for each in unended
        if each.state == "open"
    ]
    past = [round_status(each, for_operator=False) for each in rounds if each.state != "open"]
    return page(request, "bidder/home.html", "/", open_rounds=open_rounds, past=past, older=older)


async def operator_home(
    context: Context, request: Request, place: Place = FIRST, feedback: Feedback | None = None
) -> Response:
    store = context.backend.store
    rounds, older_rounds = await context.ask(context.rounds.page, _LISTED, place.rounds)
    clearings, older_clearings = await context.ask(store.page, _LISTED, place.clearings)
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
    found = (
        await context.ask(context.backend.store.clearing, round_.clearing)
        if round_.clearing
        else None
    )
    clearings = [Status.of(found)] if found else []
    values: dict[str, Any] = {"round": round_, "clearings": clearings, "strays": None}
    if round_.state == "open":
        bidders = map(bidder_status, await context.ask(context.bidders.everyone))
        offer = await context.work(context.offers.of, round_id)
        values["strays"] = stray_warning(list(bidders), offer.satellites, offer.stations)
    return page(request, "operator/round.html", f"/rounds/{round_id}", feedback, **values)


async def bidder_round(
    context: Context,
    request: Request,
    bidder: Bidder,
    round_id: str,
    place: Place = FIRST,
    feedback: Feedback | None = None,
) -> Response:
    round_ = round_status(await context.ask(context.rounds.find, round_id), for_operator=False)

    def render() -> Response:
        passes = context.offers.of(round_id).passes(bidder)
        if round_.state == "settled":
            stored = context.results.json(round_id, bidder)
            read = apart_if(not offload.is_small(stored), summarise)
            result = read(stored, (place.page - 1) * ROWS_SHOWN, ROWS_SHOWN)
            template, contacts = "bidder/result.html", result.contacts
            values: dict[str, Any] = {"result": result, "number": place.page}
        else:
            listed = context.bids.page(round_id, bidder.account, ROWS_SHOWN, place.after)
            template, contacts = "bidder/round.html", []
            bids = [NumberedBid(**bid._asdict(), **json.loads(bid.terms)) for bid in listed.bids]
            values = {"listed": listed, "bids": bids, "after": place.after, "passes": passes}
        values |= {"round": round_, "chart": timeline(round_, passes, contacts), "size": ROWS_SHOWN}
        return page(request, template, f"/rounds/{round_id}", feedback, **values)

    return await context.work_for(bidder, render)
