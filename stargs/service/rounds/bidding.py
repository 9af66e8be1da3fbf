"""Placing, uploading and withdrawing bids, for the routes and the pages alike. Each call blocks."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from broker.rounds.bids import Placed
from broker.rounds.records import Bidder, NewBid
from clearing.contracts.fields import Id, Record
from clearing.documents.reading import validate
from clearing.errors import InputError, Problem
from stargs.inputs.files.source import Upload
from stargs.protocol.bids import Request
from stargs.service.http.offload import apart_if
from stargs.service.rounds import uploads
from stargs.service.rounds.context import Context
from stargs.service.rounds.offers import Offer, Refused
from stargs.service.rounds.receipts import addressee, signed_bid

logger = logging.getLogger("stargs")


class _Named(Record):
    name: Id


def place(
    context: Context, round_id: str, bidder: Bidder, name: str, fields: Any, key: str | None = None
) -> Placed:
    offer = context.offers.of(round_id)
    with _lateness_first(context, round_id):
        bid = _admitted(offer, bidder, name, fields)
    return _store(context, round_id, bidder, [bid], key)


def upload(
    context: Context, round_id: str, bidder: Bidder, file: Upload, key: str | None = None
) -> tuple[Placed, list[str]]:
    """Store all of a file's bids or none. Gives its warnings too."""
    if key is None:  # with a key, this may repeat a request that came in time
        context.rounds.check_open(round_id)
    offer = context.offers.of(round_id)
    with _lateness_first(context, round_id):
        if uploads.is_small(file):
            sheet = uploads.read_sheet(offer, file, bidder.satellites)
        else:
            market = context.rounds.market(round_id)
            sheet = apart_if(True, uploads.read_large_sheet)(market, file, bidder.satellites)
    placed = _store(context, round_id, bidder, sheet.bids, key)
    logger.info("bids uploaded", extra={"round": round_id})
    return placed, sheet.warnings


def withdraw(
    context: Context, round_id: str, bidder: Bidder, name: str, key: str | None = None
) -> dict[str, Any]:
    """The bid as it was, with a receipt for its withdrawal."""
    context.rounds.find(round_id)
    signer = context.keyring.signer
    bid = context.bids.withdraw(round_id, bidder, name, key)
    return signed_bid(signer, addressee(round_id, bidder), bid, "withdraw")


@contextmanager
def _lateness_first(context: Context, round_id: str) -> Iterator[None]:
    """No advice on mending bids that are too late anyway."""
    try:
        yield
    except InputError:
        context.rounds.check_open(round_id)
        raise


def _admitted(offer: Offer, bidder: Bidder, name: str, fields: Any) -> NewBid:
    validate(_Named, {"name": name}, "bid")
    try:
        return offer.admit(name, validate(Request, fields, "bid"), bidder.satellites)
    except Refused as refusal:
        problem = Problem((refusal.field,), refusal.cause)
        raise InputError(str(problem), [problem]) from None


def _store(
    context: Context, round_id: str, bidder: Bidder, bids: Sequence[NewBid], key: str | None
) -> Placed:
    context.room.check(len(bids))
    return context.bids.place(round_id, bidder, bids, context.settings.max_bids, key)
