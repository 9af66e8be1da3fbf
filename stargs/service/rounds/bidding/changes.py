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
from stargs.service.rounds.bidding import sheets
from stargs.service.rounds.bidding.door import Door, Refused
from stargs.service.rounds.bidding.receipts import signed_bid
from stargs.service.rounds.computing import apart_if
from stargs.service.rounds.desk import Desk
from stargs.service.rounds.statuses import addressee

logger = logging.getLogger("stargs")


class _Named(Record):
    name: Id


def place(
    desk: Desk, round_id: str, bidder: Bidder, name: str, fields: Any, key: str | None = None
) -> Placed:
    door = desk.doors.of(round_id)
    with _lateness_first(desk, round_id):
        bid = _admitted(door, bidder, name, fields)
    return _store(desk, round_id, bidder, [bid], key)


def upload(
    desk: Desk, round_id: str, bidder: Bidder, file: Upload, key: str | None = None
) -> tuple[Placed, list[str]]:
    """Store all of a file's bids or none. Gives its warnings too."""
    if key is None:  # with a key, this may repeat a request that came in time
        desk.rounds.check_open(round_id)
    door = desk.doors.of(round_id)
    with _lateness_first(desk, round_id):
        if sheets.is_small(file):
            sheet = sheets.read_sheet(door, file, bidder.satellites)
        else:
            market = desk.rounds.market(round_id)
            sheet = apart_if(True, sheets.read_large_sheet)(market, file, bidder.satellites)
    placed = _store(desk, round_id, bidder, sheet.bids, key)
    logger.info("bids uploaded", extra={"round": round_id})
    return placed, sheet.warnings


def withdraw(
    desk: Desk, round_id: str, bidder: Bidder, name: str, key: str | None = None
) -> dict[str, Any]:
    """The bid as it was, with a receipt for its withdrawal."""
    desk.rounds.find(round_id)
    signer = desk.keyring.signer
    bid = desk.bids.withdraw(round_id, bidder, name, key)
    return signed_bid(signer, addressee(round_id, bidder), bid, "withdraw")


@contextmanager
def _lateness_first(desk: Desk, round_id: str) -> Iterator[None]:
    """No advice on mending bids that are too late anyway."""
    try:
        yield
    except InputError:
        desk.rounds.check_open(round_id)
        raise


def _admitted(door: Door, bidder: Bidder, name: str, fields: Any) -> NewBid:
    validate(_Named, {"name": name}, "bid")
    try:
        return door.admit(name, validate(Request, fields, "bid"), bidder.satellites)
    except Refused as refusal:
        problem = Problem((refusal.field,), refusal.cause)
        raise InputError(str(problem), [problem]) from None


def _store(
    desk: Desk, round_id: str, bidder: Bidder, bids: Sequence[NewBid], key: str | None
) -> Placed:
    desk.room.check(len(bids))
    return desk.bids.place(round_id, bidder, bids, desk.settings.max_bids, key)
