"""`stargs rounds`: opening, watching and ending rounds."""

import math
import re
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Annotated

import typer

from clearing.errors import ClearingError, InputError
from stargs.cli.commands.rounds.connecting import Commands, RoundId, Token, Url, connect
from stargs.cli.commands.rounds.demo import demo
from stargs.cli.commands.rounds.listing import print_rows, shown
from stargs.cli.commands.rounds.saving import BillFile, PlanFile, check_files, save_files
from stargs.cli.flags import MarketFile, PlacementFlag, PriceRuleFlag

_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def open_round(
    market_file: MarketFile,
    closes_at: Annotated[
        str,
        typer.Option(
            metavar="WHEN",
            help="An instant such as 2026-04-27T18:00Z, or a delay: 90s, 30m, 2h, 1d.",
        ),
    ],
    price_rule: PriceRuleFlag = "critical",
    placement: PlacementFlag = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Take bids on a market that has no tasks, and print the round's id."""
    from clearing.documents.reading import read_market
    from stargs.protocol.bidders import stray_warning

    market, when = read_market(market_file), _instant(closes_at)
    with connect(url, token) as client:
        opened = client.open_round(market, when, price_rule=price_rule, placement=placement)
        with suppress(InputError, ClearingError):  # the round is open, so its id must be printed
            if strays := stray_warning(
                client.bidders(), set(market.columns.links.satellite.values)
            ):
                print(f"warning: {strays}", file=sys.stderr)
    if opened.closes_at > opened.start:
        print(
            f"warning: it closes after its horizon begins, {shown(opened.start)}", file=sys.stderr
        )
    print(f"Opened a round that closes at {shown(opened.closes_at)}:", file=sys.stderr)
    print(opened.id)


def list_rounds(url: Url = None, token: Token = None) -> None:
    """List the rounds, newest first. A bidder may do this too."""
    with connect(url, token) as client:
        rounds = list(client.rounds())
    columns = {
        "Round": "id",
        "State": "state",
        "Closes": "closes_at",
        "For sale from": "start",
        "To": "end",
        "Reserve": "reserve_price",
    }
    if any(each.bids is not None for each in rounds):
        columns |= {"Bids": "bids", "Bidders": "bidders", "Clearing": "clearing"}
    rows = ([getattr(each, field) for field in columns.values()] for each in rounds)
    print_rows(list(columns), rows, "There are no rounds.")


def close(
    round_id: RoundId,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it has settled.")] = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Take no more bids, and clear the round now."""
    with connect(url, token) as client:
        client.close_round(round_id)
        status = client.round(round_id, wait_seconds=math.inf if wait else 0)
    if status.state in ("failed", "cancelled"):
        raise ClearingError(f"the round ended as {status.state}. {shown(status.error)}".strip())
    print(f"Round {status.id} is {status.state}. Bids: {status.bids:,}")
    if status.state == "settled":
        print(f"Winners: {status.winners:,}. Revenue: {shown(status.revenue)}")


def export(
    round_id: RoundId,
    plan: PlanFile = None,
    bill: BillFile = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Save a settled round's plan for the stations, and every bidder's bill."""
    if not (plan or bill):
        raise InputError("say what to save: --plan FILE, --bill FILE, or both")
    check_files(plan, bill)
    with connect(url, token) as client:
        save_files(client, round_id, plan, bill)


def cancel(round_id: RoundId, url: Url = None, token: Token = None) -> None:
    """Call off a round that has not ended. Nothing is sold."""
    with connect(url, token) as client:
        print(f"Round {client.cancel_round(round_id).id} is cancelled")


def delete(round_id: RoundId, url: Url = None, token: Token = None) -> None:
    """Remove an ended round with its bids, results and clearing. What it sold must be over."""
    with connect(url, token) as client:
        client.delete_round(round_id)
    print(f"Deleted round {round_id}")


def _instant(when: str) -> datetime | str:
    if delay := re.fullmatch(r"\+?([0-9]{1,6})([smhd])", when):
        return datetime.now(UTC) + timedelta(seconds=int(delay[1]) * _SECONDS_IN[delay[2]])
    return when


COMMANDS: Commands = {
    "open": open_round,
    "list": list_rounds,
    "close": close,
    "export": export,
    "cancel": cancel,
    "delete": delete,
    "demo": demo,
}
