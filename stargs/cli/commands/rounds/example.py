"""Setting up the example market as a round, with two bidders who have begun to bid."""

import json
from datetime import UTC, datetime, time, timedelta
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from clearing.capacity import Capacity
from clearing.contracts.market import Market
from clearing.results.rows import Clock
from stargs.client import Client
from stargs.exporting.text import to_csv

_BIDDERS = ("aurora", "borealis")
_COLUMNS = ("name", "satellite", "arrival", "deadline", "size_gb", "minutes", "bid", "stations")
_KEPT_BACK = 4  # one bid in so many is left for the visitor to upload


class Player(NamedTuple):
    bidder_id: str
    token: str
    more_bids: Path


def stage_example(
    operator: Client, url: str, folder: Path, minutes: int
) -> tuple[str, list[Player]]:
    """The example's day is moved to the one after the close. Gives the round's id too."""
    values = json.loads((files("stargs.inputs.examples") / "antennas.json").read_bytes())
    closes_at = datetime.now(UTC) + timedelta(minutes=minutes)
    values["start"] = datetime.combine(closes_at.date() + timedelta(days=1), time(), UTC)
    round_id = operator.open_round(Market.model_validate({**values, "tasks": []}), closes_at).id
    market, players = Market.model_validate(values), []
    # The example's customers compete with each other, so each bidder has some of them whole.
    customers = sorted({str(task.customer) for task in market.tasks})
    linked = {link.satellite for link in market.links}
    for index, bidder_id in enumerate(_BIDDERS):
        own = customers[index :: len(_BIDDERS)]
        fleet = sorted(linked & {task.satellite for task in market.tasks if task.customer in own})
        rows, token = _bids_of(fleet, market), operator.add_bidder(bidder_id, fleet).token
        more_bids = folder / f"{bidder_id}.csv"
        more_bids.write_bytes(to_csv(_COLUMNS, rows[::_KEPT_BACK]))
        del rows[::_KEPT_BACK]
        with Client(url, token) as bidder:
            bidder.upload(round_id, to_csv(_COLUMNS, rows))
        players.append(Player(bidder_id, token, more_bids))
    return round_id, players


def _bids_of(fleet: list[str], market: Market) -> list[tuple[object, ...]]:
    """Without the tasks that the example has only to show why some can never win."""
    capacity, time_of = Capacity(market), Clock.of(market).time_of
    return [
        (
            *(t.id, t.satellite, time_of(t.arrival), time_of(t.deadline + 1)),
            *(t.size_gb, t.minutes, t.bid, list(t.stations or ())),
        )
        for t, reserve in zip(market.tasks, capacity.reserves_of(market.tasks), strict=True)
        if t.satellite in fleet and t.bid >= reserve and not capacity.reach.obstacle(t)
    ]
