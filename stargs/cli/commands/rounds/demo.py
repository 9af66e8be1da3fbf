"""`stargs rounds demo`: a service to try, which keeps nothing."""

import json
import os
import secrets
import signal
import sys
import tempfile
import threading
from datetime import UTC, datetime, time, timedelta
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from clearing.errors import ClearingError, InputError

if TYPE_CHECKING:
    from clearing.contracts.market import Market
    from stargs.client import Client

_BIDDERS = ("aurora", "borealis")
_COLUMNS = ("name", "satellite", "arrival", "deadline", "size_gb", "minutes", "bid", "stations")
_KEPT_BACK = 4  # one bid in so many is left for the visitor to upload


class _Player(NamedTuple):
    bidder_id: str
    token: str
    more_bids: Path


def demo(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="Listen here; 0 takes a free port.")
    ] = 8000,
    minutes: Annotated[
        int, typer.Option(min=1, max=1440, metavar="N", help="Close the round after N minutes.")
    ] = 30,
) -> None:
    """Run a temporary service with an example round and two bidders, until Ctrl-C."""
    from stargs.client import Client
    from stargs.service.logs import configure_logs
    from stargs.service.settings import load_settings
    from stargs.service.startup import listen
    from stargs.service.supervisor import supervise

    # Tried first, or the example could be sent to another service that has the port.
    with listen(load_settings(host="127.0.0.1", port=port)) as listener:
        token, port = secrets.token_hex(16), listener.getsockname()[1]
    # The service's processes read their settings from here.
    os.environ.update(STARGS_API_TOKEN=token, STARGS_LOG_LEVEL="error")
    configure_logs("error")
    with tempfile.TemporaryDirectory(prefix="stargs-demo-") as name:
        settings = load_settings(host="127.0.0.1", port=port, data=Path(name))
        url = f"http://127.0.0.1:{port}"
        arguments = (Client(url, token), url, token, Path(name), minutes)
        threading.Thread(target=_stage, args=arguments, daemon=True).start()
        supervise(settings.model_copy(update={"redis_url": None}))


def _stage(operator: "Client", url: str, token: str, folder: Path, minutes: int) -> None:
    try:
        round_id, players = _open_example(operator, url, folder, minutes)
    except (InputError, ClearingError) as error:
        print(f"error: {error}", file=sys.stderr)
        os.kill(os.getpid(), signal.SIGTERM)
        return
    print(f"Round {round_id} takes bids for {minutes} minutes.")
    print(f"Open {url} and sign in with a token:\n")
    for player in players:
        print(f"  {player.bidder_id:<10}{player.token}")
    print(f"  {'operator':<10}{token}\n")
    print("Each bidder has made some bids, and has a file of more to upload:\n")
    for player in players:
        print(f"  {player.more_bids}")
    print("\nThe operator can close the round early. Ctrl-C stops, and keeps nothing.", flush=True)


def _open_example(
    operator: "Client", url: str, folder: Path, minutes: int
) -> tuple[str, list[_Player]]:
    """The example's day is moved to the one after the close. Gives the round's id too."""
    from clearing.contracts.market import Market
    from stargs.client import Client
    from stargs.exporting.text import to_csv

    values = json.loads((files("stargs.inputs.examples") / "antennas.json").read_bytes())
    closes_at = datetime.now(UTC) + timedelta(minutes=minutes)
    values["start"] = datetime.combine(closes_at.date() + timedelta(days=1), time(), UTC)
    offer, market = Market.model_validate({**values, "tasks": []}), Market.model_validate(values)
    round_id, players = operator.open_round(offer, closes_at, price_rule="customer").id, []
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
        players.append(_Player(bidder_id, token, more_bids))
    return round_id, players


def _bids_of(fleet: list[str], market: "Market") -> list[tuple[object, ...]]:
    """Without the tasks that the example has only to show why some can never win."""
    from clearing.capacity import Capacity
    from clearing.results.rows import Clock

    capacity, time_of = Capacity(market), Clock.of(market).time_of
    return [
        (
            *(t.id, t.satellite, time_of(t.arrival), time_of(t.deadline + 1)),
            *(t.size_gb, t.minutes, t.bid, list(t.stations or ())),
        )
        for t, reserve in zip(market.tasks, capacity.reserves, strict=True)
        if t.satellite in fleet and t.bid >= reserve and not capacity.reach.obstacle(t)
    ]
