"""Opening a round: the operator's market, less whatever other rounds have sold or may sell."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import Field

from broker.faults import StoreError
from broker.records import Idempotency
from broker.rounds.bids import MAX_ROUND_BIDS
from broker.rounds.records import Heading, Round, instant_of, milliseconds_of
from broker.rounds.script import Changed, Conflict
from broker.rounds.store import Neighbours
from clearing.contracts.choices import Choices
from clearing.contracts.fields import Instant
from clearing.contracts.limits import MAX_FIELDS_IN_OBJECT
from clearing.contracts.market import AntennaMarket, Market, market_digest
from clearing.contracts.plan import Policy
from clearing.documents.decoding import decode
from clearing.documents.reading import parse_market, validate
from clearing.documents.writing import to_json
from clearing.errors import ClearingError, InputError, LimitError, Problem
from stargs.inputs.bookings.carrying import carry_over
from stargs.inputs.bookings.ledgers import Use
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.http.requests import Parameters
from stargs.service.rounds.context import Context
from stargs.service.rounds.offers import horizon_of
from stargs.service.settings import MAX_SECONDS

# What is left of a market's limits is for the bids.
MAX_ROUND_MARKET_BYTES = 32 * 2**20


class Offered(NamedTuple):
    market: bytes
    heading: Heading
    digest: str


def check_offer(posted: bytes, choices: Choices) -> Offered:
    market = posted_market(posted)
    horizon = horizon_of(market)
    antennas = market.stations if isinstance(market, AntennaMarket) else ()
    heading = Heading(
        **choices.for_format(market.format).model_dump(),
        market_format=market.format,
        start=horizon.start,
        end=horizon.end,
        slot_seconds=market.slot_seconds,
        reserve_price=market.reserve_price,
        reserve_per_minute=getattr(market, "reserve_per_minute", None),
        currency=market.currency,
        setup_seconds=max((station.setup_seconds for station in antennas), default=0),
    )
    return Offered(_within_limit(market), heading, market_digest(market))


def make_way(
    offered: bytes, sold: Sequence[Use], unended: Sequence[Round]
) -> tuple[bytes, list[str]]:
    """The `unended` rounds lie wholly before or after the horizon."""
    warnings: list[str] = []
    market = carry_over(parse_market(offered), sold, warn=warnings.append)
    if unended and isinstance(market, AntennaMarket):
        market = _with_time_to_turn(market, unended)
    return _within_limit(market), warnings


def _with_time_to_turn(market: AntennaMarket, unended: Sequence[Round]) -> Market:
    """Such a round may yet sell its nearest slot. A booking at our edge keeps the setup from it."""
    horizon, values = horizon_of(market), market.model_dump(mode="json")
    for other in unended:
        edge = 0 if other.start < horizon.start else market.slots - 1
        gap = max(horizon.start - other.end, other.start - horizon.end)
        for station, fields in zip(market.stations, values["stations"], strict=True):
            if gap < timedelta(seconds=station.setup_seconds):
                fields.setdefault("booked", []).append({"first_slot": edge, "last_slot": edge})
    return validate(Market, values, "market")


def posted_market(posted: bytes, may_have_tasks: bool = False) -> Market:
    try:
        values = decode(posted, MAX_ROUND_MARKET_BYTES, MAX_FIELDS_IN_OBJECT)
    except InputError as error:
        raise type(error)(f"market: {error}", [Problem((), str(error))]) from None
    if isinstance(values, dict) and values.setdefault("tasks", []) and not may_have_tasks:
        raise _fault(
            "tasks", "must be empty, since they come from the bidders. Build it without any"
        )
    market = validate(Market, values, "market")
    if market.start is None:
        raise _fault("start", "is missing; a round needs it, since bids give times as instants")
    return market


def _within_limit(market: Market) -> bytes:
    written = to_json(market)
    if len(written) > MAX_ROUND_MARKET_BYTES:
        most_mib = MAX_ROUND_MARKET_BYTES >> 20
        raise LimitError(f"market: larger than a round's limit of {most_mib} MiB, as JSON")
    return written


def _fault(field: str, cause: str) -> InputError:
    return InputError(f"market: {field}: {cause}", [Problem((field,), cause)])


logger = logging.getLogger("stargs")


class Retry(Parameters):
    time_limit: float | None = Field(
        None, gt=0, le=MAX_SECONDS, description="Seconds after which its clearing fails."
    )


class Opening(Retry, Choices, Policy):
    """When a round closes, which bids it takes, and how it is then cleared."""

    closes_at: Instant
    max_bids: int | None = Field(None, ge=1, le=MAX_ROUND_BIDS, description="Of each bidder.")
    max_lifetime_seconds: int | None = Field(
        None,
        ge=1,
        le=MAX_SECONDS,
        description="Of the horizon, from a bid's arrival to its deadline.",
    )

    @property
    def caps(self) -> dict[str, int]:
        return self.model_dump(include={"max_bids", "max_lifetime_seconds"}, exclude_none=True)

    @property
    def policy(self) -> dict[str, object]:
        """Those of its fields that differ from the defaults."""
        return self.model_dump(include=set(Policy.model_fields), exclude_defaults=True)


async def open_round(
    context: Context, posted: bytes, opening: Opening, key: str | None = None
) -> Round:
    offered = await context.work(_checked, posted, opening)
    if (opening.max_lifetime_seconds or MAX_SECONDS) < (slot := offered.heading.slot_seconds):
        raise InputError(f"max_lifetime_seconds: must be at least one slot, {slot:,} s")
    idempotency = None
    if key is not None:
        terms = [offered.digest, offered.heading.spelling, opening.closes_at.isoformat()]
        terms += (f"{name}={value}" for name, value in (opening.caps | opening.policy).items())
        idempotency = Idempotency(key, " ".join(terms))
        if earlier := await context.ask(context.rounds.earlier, idempotency):
            return earlier
    await context.backend.check_room(len(offered.market))
    while True:
        with suppress(Changed):  # another round opened meanwhile, and must be heeded too
            opened = await context.work(_open, context, offered, opening, idempotency)
            break
    with suppress(StoreError, ClearingError):  # only so that the first bid need not wait for it
        await context.work(context.offers.of, opened.id)
    return opened


async def retry_round(context: Context, round_id: str, retry: Retry) -> Round:
    """Clear a failed round's bids again, on whatever later rounds have left of its time."""
    while True:
        with suppress(Changed):
            round_ = await context.work(_retry, context, round_id, retry)
            break
    # One that has been retried already is the answer to a repeat.
    if not round_.retries or round_.state == "cancelled":
        raise Conflict(f"only a failed round can be retried, and this one is {round_.state}")
    return round_


def _checked(posted: bytes, choices: Choices) -> Offered:
    only_choices = Choices(**choices.model_dump(include=set(Choices.model_fields)))
    return apart_if(not offload.is_small(posted), check_offer)(posted, only_choices)


def _open(
    context: Context, offered: Offered, opening: Opening, idempotency: Idempotency | None
) -> Round:
    rounds = context.rounds
    limits = {"time_limit_seconds": opening.time_limit, **opening.caps, **opening.policy}
    with context.plans.store.turn() as turn:
        try:
            market, neighbours, warnings = _beside_others(context, offered)
        except Conflict:  # perhaps with the very round that this request opened a moment ago
            if earlier := idempotency and rounds.earlier(idempotency):
                return earlier
            raise
        if opening.policy and not offered.heading.on_antennas:
            warnings.append(
                f"a pooled round takes no events, and so no {', '.join(opening.policy)}"
            )
        heading = offered.heading.model_copy(update=limits)
        closes_at = opening.closes_at
        opened = rounds.open(market, heading, closes_at, neighbours, warnings, idempotency, turn)
    logger.info("round opened", extra={"round": opened.id})
    return opened


def _retry(context: Context, round_id: str, retry: Retry) -> Round:
    rounds = context.rounds
    failed = rounds.find(round_id)
    if failed.state != "failed":
        return failed
    offered = _checked(rounds.market(round_id), failed)
    limit = {"time_limit_seconds": retry.time_limit or failed.time_limit_seconds}
    with context.plans.store.turn() as turn:
        market, neighbours, warnings = _beside_others(context, offered, failed, turn.now)
        context.closer.drop_clearing(failed)
        warnings = [*failed.warnings, *warnings]
        retried = rounds.retry(failed.model_copy(update=limit), market, neighbours, warnings, turn)
    logger.info("round retried", extra={"round": round_id})
    return retried


def _beside_others(
    context: Context, offered: Offered, failed: Round | None = None, now: datetime | None = None
) -> tuple[bytes, Neighbours, list[str]]:
    """What is left to sell, the rounds that it makes way for, and warnings."""
    heading = offered.heading
    # An antenna needs its setup time also beside a contact that lies just outside the horizon.
    setup_ms = heading.setup_seconds * 1000
    start_ms, end_ms = milliseconds_of(heading.start), milliseconds_of(heading.end)
    neighbours = context.rounds.neighbours(start_ms - setup_ms, end_ms + setup_ms)
    others = neighbours.rounds
    # Until it failed, it and the others made way for each other. Events since then did not.
    if failed:
        since_ms = failed.ended_ms or 0
        others = [
            o for o in others if o.id != failed.id and (o.selling_since_ms >= since_ms or o.events)
        ]
    unended = [other for other in others if not other.ended]
    for other in unended:
        if other.start < heading.end and heading.start < other.end:
            raise Conflict(
                f"its horizon overlaps that of round {other.id}, which has not ended. "
                "Wait for that round to settle, or cancel it"
            )
    sold = _lapsed(context, failed, now) if failed and now else []
    notes = [f"the time until {now:%F %T} UTC has passed, and is not sold"] if sold else []
    if not others and not sold:
        return offered.market, neighbours, []
    sold += (use for other in others if other.ended for use in context.plans.holdings.of(other))
    is_large = len(sold) > offload.FEW_BIDS or not offload.is_small(offered.market)
    market, warnings = apart_if(is_large, make_way)(offered.market, sold, unended)
    return market, neighbours, [*notes, *warnings]


def _lapsed(context: Context, failed: Round, now: datetime) -> list[Use]:
    """What has passed of its horizon since it closed. Nobody may be billed for that."""
    since, until = max(instant_of(failed.closed_ms or 0), failed.start), min(now, failed.end)
    stations = context.plans.holdings.antennas(failed.id) if since < until else {}
    return [Use(station, since, until) for station in stations]
