"""Accepting a market: read it, check it, and store it before saying yes."""

import logging
import time

from fastapi import Request
from fastapi.exceptions import RequestValidationError

from broker.admission import admit
from broker.records import Clearing, Idempotency, Order, Submission
from clearing.contracts.choices import Choices
from clearing.contracts.rules import OFFERS
from clearing.errors import InputError
from stargs.service.http.backend import Backend, blaming_the_operator
from stargs.service.http.documents import renderings
from stargs.service.http.documents.body import read_body
from stargs.service.http.idempotency import unquoted

logger = logging.getLogger("stargs")


async def accept(
    backend: Backend,
    request: Request,
    choices: Choices,
    key: str | None,
    time_limit_seconds: float | None,
) -> Clearing:
    store, started = backend.store, time.monotonic()
    async with read_body(backend, request) as market:
        check = renderings.check if key is None else renderings.check_with_digest
        checked = renderings.Checked.unpack(await backend.parse(check, market))
        order = Order(**filled_in(choices, checked.format).model_dump(), tasks=checked.tasks)
        fingerprint = f"{checked.digest} {order.spelling}"
        names = [Idempotency(spelling, fingerprint) for spelling in _spellings(key)]

        def submit() -> Clearing:
            # A repeat needs no room, so it is answered even when new markets are refused.
            if earlier := next(filter(None, map(store.earlier, names)), None):
                return earlier
            name, seconds = next(iter(names), None), time.monotonic() - started
            submission = Submission(
                market, order, checked.packed, name, seconds, time_limit_seconds
            )
            clearing = admit(store, submission, backend.settings.max_pending)
            logger.info("market accepted", extra={"clearing": clearing.id, "tasks": order.tasks})
            return clearing

        with blaming_the_operator():
            return await backend.ask(submit)


def filled_in(choices: Choices, market_format: str) -> Choices:
    """A rule that does not apply to the market is a fault of its query parameter."""
    try:
        return choices.for_format(market_format)
    except InputError as error:
        is_offered = choices.price_rule in OFFERS[market_format].price_rules
        place = "query", "placement" if is_offered else "price_rule"
        raise RequestValidationError([{"loc": place, "msg": str(error)}]) from None


def _spellings(key: str | None) -> list[str]:
    """The key without its quotes, if it has any. Record format 1 stored it with them."""
    return [] if key is None else list(dict.fromkeys([unquoted(key), key]))
