"""Opening a round, so that no time is ever sold twice."""

import logging
from contextlib import suppress

from pydantic import Field

from broker.faults import StoreError
from broker.records import Idempotency
from broker.rounds.instants import milliseconds_of
from broker.rounds.records import Round
from broker.rounds.refusals import Changed, Conflict
from broker.rounds.store import Rounds
from clearing.contracts.choices import Choices
from clearing.contracts.fields import Instant
from clearing.errors import ClearingError
from stargs.service.http import offload
from stargs.service.rounds.computing import apart_if
from stargs.service.rounds.desk import Desk
from stargs.service.rounds.offering import Offered, check_offer, make_way
from stargs.service.settings import MAX_SECONDS

logger = logging.getLogger("stargs")


class Opening(Choices):
    """When a round closes, and how it is then cleared."""

    closes_at: Instant
    time_limit: float | None = Field(
        None, gt=0, le=MAX_SECONDS, description="Seconds after which its clearing fails."
    )


async def open_round(desk: Desk, posted: bytes, opening: Opening, key: str | None = None) -> Round:
    choices = Choices(**opening.model_dump(include=set(Choices.model_fields)))
    offered = await desk.work(apart_if(not offload.is_small(posted), check_offer), posted, choices)
    idempotency = None
    if key is not None:
        terms = f"{offered.digest} {offered.heading.spelling} {opening.closes_at.isoformat()}"
        idempotency = Idempotency(key, terms)
        if earlier := await desk.ask(desk.rounds.earlier, idempotency):
            return earlier
    await desk.backend.check_room(len(offered.market))
    while True:
        with suppress(Changed):  # another round opened meanwhile, and must be heeded too
            opened = await desk.work(_store, desk.rounds, offered, opening, idempotency)
            break
    with suppress(StoreError, ClearingError):  # only so that the first bid need not wait for it
        await desk.work(desk.doors.of, opened.id)
    return opened


def _store(
    rounds: Rounds, offered: Offered, opening: Opening, idempotency: Idempotency | None
) -> Round:
    heading = offered.heading.model_copy(update={"time_limit_seconds": opening.time_limit})
    # An antenna needs its setup time also beside a contact that lies just outside the horizon.
    setup_ms = offered.setup_seconds * 1000
    start_ms, end_ms = milliseconds_of(heading.start), milliseconds_of(heading.end)
    neighbours = rounds.neighbours(start_ms - setup_ms, end_ms + setup_ms)
    unended = [other for other in neighbours.rounds if not other.ended]
    for other in unended:
        if other.start < heading.end and heading.start < other.end:
            if earlier := idempotency and rounds.earlier(idempotency):
                return earlier
            raise Conflict(
                f"its horizon overlaps that of round {other.id}, which has not ended. "
                "Wait for that round to settle, or cancel it"
            )
    market = offered.market
    if neighbours.rounds:
        sold = [rounds.settlement(other.id) for other in neighbours.rounds if other.ended]
        is_large = not all(map(offload.is_small, [market, *sold]))
        market = apart_if(is_large, make_way)(market, sold, unended)
    opened = rounds.open(market, heading, opening.closes_at, neighbours, idempotency)
    logger.info("round opened", extra={"round": opened.id})
    return opened
