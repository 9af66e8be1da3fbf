"""Clearing on a running cluster: hand in the market, wait, and leave nothing there."""

import time
from contextlib import suppress

from broker.admission import admit
from broker.connection import connect
from broker.faults import StoreError, address, explain
from broker.records import Order, Submission
from broker.store import Store, check_not_stopped, pauses
from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.documents.columnwise import pack_market
from clearing.documents.reading import parse_settlement
from clearing.documents.writing import to_json
from clearing.errors import ClearingError
from clearing.runtime import Progress

# A wrong address should show soon, but work under way is worth waiting out a restart.
_START_PATIENCE_SECONDS = 5
_OUTAGE_PATIENCE_SECONDS = 60


def clear_remotely(market: Market, choices: Choices, url: str, progress: Progress) -> Settlement:
    submission = Submission(to_json(market), Order.for_market(choices, market), pack_market(market))
    progress("select", 0, 0)
    with connect(url) as redis:
        store = Store(redis)
        try:
            clearing = admit(store, submission)
        except StoreError as error:
            raise explain(redis, error) from None
        try:
            return parse_settlement(_await_settlement(store, clearing.id, progress))
        finally:
            with suppress(StoreError):
                store.cancel(clearing.id)
                store.delete(clearing.id)


def _await_settlement(store: Store, clearing_id: str, progress: Progress) -> bytes:
    deadline, pause = time.monotonic() + _START_PATIENCE_SECONDS, pauses()
    priced = False
    while True:
        try:
            clearing = check_not_stopped(store.clearing(clearing_id))
            if clearing.winners is not None and not priced:
                progress("price", clearing.winners_priced, clearing.winners)
            if priced := clearing.priced_ms is not None:
                progress("settle", 0, 0)
            if clearing.state == "settled":
                return store.settlement(clearing_id)
            if store.load().workers:
                deadline = time.monotonic() + _OUTAGE_PATIENCE_SECONDS
            elif time.monotonic() > deadline:
                raise ClearingError(
                    f"no worker is connected to Redis at {address(store.redis)}. "
                    "Start one with: stargs worker --redis URL"
                )
        except StoreError as error:
            if time.monotonic() > deadline:
                raise explain(store.redis, error) from None
        time.sleep(next(pause))
