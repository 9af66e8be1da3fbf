"""The little of a bidder's passes and results that a page shows.

A large result is read in a process of its own, and only its summary comes back.
"""

import json
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from clearing.contracts import money
from clearing.results.wording import gigabytes_at_most
from stargs.protocol.bids import ExplainedBid, ExplainedLadder, Result, WonContact
from stargs.protocol.rounds import OfferedPass, RoundStatus
from stargs.report.wording import period

_MAX_LANES = 24
_MAX_BARS_IN_LANE = 600
_TICKS = 4


class Summary(NamedTuple):
    bids: int
    won: int
    won_gb: Decimal
    won_minutes: Decimal
    total: Decimal
    credit: Decimal | None
    ladder: ExplainedLadder | None
    contacts: list[WonContact]  # that still stand
    rows: list[tuple[ExplainedBid, list[WonContact]]]  # of one page, with the winners first


def summarise(result_json: bytes, skipped: int, size: int) -> Summary:
    result = Result.model_validate_json(result_json)
    winners = [bid for bid in result.bids if bid.outcome == "won"]
    booked = [bid for bid in winners if bid.state in (None, "booked")]
    contacts = [contact for contact in result.contacts if contact.state in (None, "planned")]
    shown = sorted(result.bids, key=lambda bid: bid.outcome != "won")[skipped : skipped + size]
    contacts_of: dict[str, list[WonContact]] = {bid.name: [] for bid in shown}
    for contact in contacts:
        for name in contacts_of.keys() & contact.bids:
            contacts_of[name].append(contact)
    return Summary(
        bids=len(result.bids),
        won=len(winners),
        won_gb=money.total(bid.size_gb for bid in booked if bid.size_gb),
        won_minutes=money.total(bid.minutes for bid in booked if bid.minutes),
        total=result.total,
        credit=result.credit,
        ladder=result.ladder,
        contacts=contacts,
        rows=[(bid, contacts_of[bid.name]) for bid in shown],
    )


def statement_line(result_json: bytes) -> bytes:
    return f"{json.loads(result_json)['statement']}\n".encode()


class Bar(NamedTuple):
    kind: str  # a class of the theme
    left_percent: float
    width_percent: float
    title: str


class Timeline(NamedTuple):
    """A chart with a lane for each satellite, across a round's horizon."""

    lanes: dict[str, list[Bar]]
    ticks: list[tuple[str, str]]  # each a date and a time
    is_whole: bool


def timeline(
    round_: RoundStatus, passes: Sequence[OfferedPass], contacts: Sequence[WonContact] = ()
) -> Timeline:
    length = round_.end - round_.start

    def bar(kind: str, start: datetime, end: datetime, station: str, what: str) -> Bar:
        left, width = (100 * (span / length) for span in (start - round_.start, end - start))
        return Bar(
            kind, round(left, 3), round(width, 3), f"{station}, {period(start, end)}: {what}"
        )

    lanes: dict[str, list[Bar]] = {}
    for won in contacts:
        contact = bar("sold", won.start, won.end, won.station, ", ".join(won.bids[:5]))
        lanes.setdefault(won.satellite, []).append(contact)
    kind = "unsold" if round_.state == "settled" else "bid"
    for each in passes:
        offer = bar(
            kind, each.start, each.end, each.station, f"up to {gigabytes_at_most(each.most_gb)}"
        )
        lanes.setdefault(each.satellite, []).append(offer)
    # Reversed, contacts are drawn over the passes that they lie in.
    shown = {name: lanes[name][:_MAX_BARS_IN_LANE][::-1] for name in sorted(lanes)[:_MAX_LANES]}
    instants = (round_.start + length * (n / _TICKS) for n in range(_TICKS + 1))
    ticks = [(f"{instant.day} {instant:%b}", f"{instant:%H:%M}") for instant in instants]
    is_whole = sum(map(len, shown.values())) == len(passes) + len(contacts)
    return Timeline(shown, ticks, is_whole)
