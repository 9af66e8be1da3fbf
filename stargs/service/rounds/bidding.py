"""Placing, uploading and withdrawing bids, for the routes and the pages alike.

A single change is usually stored at once. A file, or a change that meets any obstacle, first takes
a place in its bidder's line. So it hears of an earlier answer to its key before anything else,
then of the close, and only then of its faults; and checking it cannot make it late.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

import pydantic_core

from broker.faults import Full, StoreError
from broker.rounds.bids import KEY_REUSED, Bids, Change, Placed
from broker.rounds.records import Bidder, NewBid, StoredBid
from broker.rounds.script import Behind, Conflict
from clearing.contracts import money
from clearing.documents.reading import validate
from clearing.errors import ClearingError, InputError, Problem
from stargs.inputs.files.source import Upload
from stargs.protocol.bids import CheckedBid
from stargs.service.http.offload import FEW_BIDS, apart_if
from stargs.service.rounds.context import Context
from stargs.service.rounds.offers import Refused
from stargs.service.rounds.receipts import addressee, signed_bid
from stargs.service.rounds.uploads import SMALL_BIDS

Result = TypeVar("Result")

logger = logging.getLogger("stargs")

_RENEWAL_SECONDS = 3
_LOOK_SECONDS = 0.5  # for a ticket in another process; one in this process wakes the next


async def place(
    context: Context, round_id: str, bidder: Bidder, name: str, fields: Any, key: str | None = None
) -> Placed:
    def store(change: Change) -> Placed:
        (bid,) = context.offers.of(round_id).admit([checked_bid(name, fields)], change.bidder)
        if isinstance(bid, Refused):
            raise as_error(bid)
        return _store(context, change, [bid])

    change, request = Change(round_id, bidder, key), repr((name, fields)).encode()
    return await _single(context, change, request, store, round_id in context.offers)


async def upload(
    context: Context, round_id: str, bidder: Bidder, file: Upload, key: str | None = None
) -> tuple[Placed, list[str]]:
    """Store all of a file's bids or none. Gives its warnings too."""
    async with _turn(context, Change(round_id, bidder, key), file.data) as change:
        bids, warnings = await context.uploads.read(round_id, change.bidder, file)
        is_large = len(bids) > SMALL_BIDS
        placed = await context.uploads.work(bidder, is_large, _store, context, change, bids)
    logger.info("bids uploaded", extra={"round": round_id})
    return placed, warnings


async def withdraw(
    context: Context, round_id: str, bidder: Bidder, name: str, key: str | None = None
) -> dict[str, Any]:
    """The bid as it was, with a receipt for its withdrawal."""

    def remove(change: Change) -> dict[str, Any]:
        signer, bid = context.keyring.signer, context.bids.withdraw(change, name)
        return signed_bid(signer, addressee(round_id, bidder), bid, "withdraw")

    return await _single(context, Change(round_id, bidder, key), repr(name).encode(), remove)


def most_cost(context: Context, round_id: str, bidder: Bidder) -> Decimal:
    """What its bids would cost if every one won, and paid all that it offers. It blocks."""
    sequence = context.bids.page(round_id, bidder.account, 0).sequence
    return _most_cost_after(context.bids, round_id, bidder.account, sequence)


@lru_cache(maxsize=1024)
def _most_cost_after(bids: Bids, round_id: str, account: str, sequence: int) -> Decimal:
    stored = bids.of_account(round_id, account)
    return apart_if(len(stored) > 10 * FEW_BIDS, _offered)(stored)


def _offered(bids: Sequence[StoredBid]) -> Decimal:
    terms = (pydantic_core.from_json(bid.terms) for bid in bids)
    pairs = ((each["bid"], each.get("size_gb") or each["minutes"]) for each in terms)
    return money.total(money.times(Decimal(bid), Decimal(quantity)) for bid, quantity in pairs)


async def _single(
    context: Context,
    change: Change,
    request: bytes,
    make: Callable[[Change], Result],
    is_quick: bool = True,
) -> Result:
    if is_quick:
        with suppress(Behind, Conflict, Full, InputError):
            return await context.ask(make, change)
    async with _turn(context, change, request) as in_turn:
        return await context.ask(make, in_turn)


@asynccontextmanager
async def _turn(context: Context, change: Change, request: bytes) -> AsyncIterator[Change]:
    """The block runs after the bidder's earlier changes, and the close waits for it."""
    change = await context.ask(context.line.join, change, request)
    woken = context.waiting[change.ticket] = asyncio.Event()
    renewing = asyncio.create_task(_keep_place(context, change))
    try:
        while change.is_waiting:
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), _LOOK_SECONDS)
            woken.clear()
            change = await context.ask(context.line.look, change)
        yield change
    except InputError:
        if change.is_repeat:  # the first request had no fault, so this is another
            raise Conflict(KEY_REUSED) from None
        raise
    finally:
        renewing.cancel()
        del context.waiting[change.ticket]
        with suppress(StoreError, ClearingError):  # its lease then runs out
            if following := context.waiting.get(await context.ask(context.line.leave, change)):
                following.set()


async def _keep_place(context: Context, change: Change) -> None:
    while True:
        await asyncio.sleep(_RENEWAL_SECONDS)
        with suppress(StoreError, ClearingError):
            await context.ask(context.line.renew, change)


def checked_bid(name: str, fields: Any) -> CheckedBid:
    if isinstance(fields, dict):
        if "every" in fields:
            raise as_error(Refused("every", "makes several bids", "upload it in a file or a list"))
        if fields.get("name", name) != name:
            raise as_error(Refused("name", "is not the name in the path"))
        fields = {**fields, "name": name}
    return validate(CheckedBid, fields, "bid")


def as_error(refusal: Refused) -> InputError:
    problem = Problem((refusal.field,), refusal.cause, refusal.hint)
    return InputError(str(problem), [problem])


def _store(context: Context, change: Change, bids: Sequence[NewBid]) -> Placed:
    _ = context.keyring.signer  # first, so that every bid that is stored can be signed for
    if not change.is_repeat:
        context.room.check(len(bids))
    round_, most = context.offers.of(change.round_id).round, context.settings.max_bids
    return context.bids.place(change, bids, min(round_.max_bids or most, most))
