"""A chart with a lane for each satellite, across a round's horizon."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from clearing.results.wording import gigabytes_at_most
from stargs.protocol.bids import WonContact
from stargs.protocol.rounds import OfferedPass, RoundStatus
from stargs.report.wording import period

_MAX_LANES = 24
_MAX_BARS_IN_LANE = 600
_TICKS = 4


class Bar(NamedTuple):
    kind: str  # a class of the theme
    left_percent: float
    width_percent: float
    title: str


class Timeline(NamedTuple):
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
        contact = bar("sold", won.start, won.end, won.station, gigabytes_at_most(won.volume_gb))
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
