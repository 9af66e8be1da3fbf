"""`stargs bidders` and `stargs rounds`: keeping accounts, and opening and ending rounds."""

import math
import re
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from clearing.errors import ClearingError, InputError, quoted
from stargs.cli.commands.rounds.demo import demo
from stargs.cli.commands.rounds.shared import (
    BillFile,
    Commands,
    LatePriceFactor,
    NoticeSeconds,
    PlanFile,
    RefundShare,
    RoundId,
    Token,
    Url,
    check_files,
    connect,
    print_rows,
    save_files,
    shown,
    warn,
)
from stargs.cli.flags import EffortFlag, MarketFile, PlacementFlag, PriceRuleFlag

if TYPE_CHECKING:
    from stargs.client import Client

BidderId = Annotated[str, typer.Argument(metavar="BIDDER", help="A bidder's id.")]
Satellites = Annotated[
    list[str], typer.Argument(metavar="SATELLITE...", help="All of its satellites, by their ids.")
]


def add(
    bidder: BidderId,
    satellites: Satellites,
    stations: Annotated[
        list[str] | None,
        typer.Option("--station", metavar="ID", help="Limit its bids to this; may be repeated."),
    ] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Make an account, and print its token."""
    _warn_of_commas([*satellites, *(stations or ())])
    with connect(url, token) as client:
        _hand_over(bidder, client.add_bidder(bidder, satellites, stations=stations or None).token)


def list_bidders(url: Url = None, token: Token = None) -> None:
    """List the bidders, their satellites, and the stations that they are limited to."""
    with connect(url, token) as client:
        rows = [
            (each.id, "revoked" if each.revoked else "valid", each.satellites, each.stations)
            for each in client.bidders()
        ]
    print_rows(("Bidder", "Token", "Satellites", "Only at"), rows, "There are no bidders.")


def change(bidder: BidderId, satellites: Satellites, url: Url = None, token: Token = None) -> None:
    """Replace the list of a bidder's satellites."""
    _warn_of_commas(satellites)
    with connect(url, token) as client:
        count = len(client.set_satellites(bidder, satellites).satellites)
    print(f"Satellites of {quoted(bidder)}: {count:,}")


def limit_stations(
    bidder: BidderId,
    stations: Annotated[
        list[str] | None, typer.Argument(metavar="STATION...", help="All that it may use.")
    ] = None,
    anywhere: Annotated[bool, typer.Option("--any", help="Lift the limit.")] = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Limit a bidder to named stations. It holds for its bids in open rounds too."""
    if bool(stations) == anywhere:
        raise InputError("give either the stations or --any")
    _warn_of_commas(stations or [])
    with connect(url, token) as client:
        changed = client.set_stations(bidder, stations or None)
    print(f"{quoted(bidder)} may use {shown(changed.stations) or 'any station'}")


def replace_token(bidder: BidderId, url: Url = None, token: Token = None) -> None:
    """Print a new token for a bidder. Its old one stops working."""
    with connect(url, token) as client:
        _hand_over(bidder, client.replace_token(bidder).token)


def revoke(bidder: BidderId, url: Url = None, token: Token = None) -> None:
    """Shut a bidder out until it gets a new token. Its bids stand."""
    with connect(url, token) as client:
        client.revoke_token(bidder)
    print(f"Revoked the token of {quoted(bidder)}")


def remove(bidder: BidderId, url: Url = None, token: Token = None) -> None:
    """End an account, and free its satellites. Its bids stand."""
    with connect(url, token) as client:
        client.remove_bidder(bidder)
    print(f"Removed {quoted(bidder)}")


def _warn_of_commas(names: list[str]) -> None:
    for name in names:
        if "," in name:
            warn(f"{quoted(name)} is one id; give several one by one")


def _hand_over(bidder: str, token: str) -> None:
    """The token alone goes to standard output, so that a script can take it."""
    print(f"The token of {quoted(bidder)}. It is shown only this once:", file=sys.stderr)
    print(token)


BIDDERS: Commands = {
    "add": add,
    "list": list_bidders,
    "change": change,
    "stations": limit_stations,
    "token": replace_token,
    "revoke": revoke,
    "remove": remove,
}


_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_DURATION = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) ?(s|m|h|d)(?:(?<=m)in)? ?", re.IGNORECASE)
_DURATIONS = "90s, 30m, 1h30m or 1d"

Wait = Annotated[bool, typer.Option("--wait", help="Wait until it has settled.")]
TimeLimit = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Fail the round if its clearing takes longer, such as 20m."),
]


def open_round(
    market_file: MarketFile,
    closes_at: Annotated[
        str,
        typer.Option(
            metavar="WHEN",
            help="An instant such as 2026-04-27T18:00Z, or a delay: 90s, 30m, 1h30m, 1d.",
        ),
    ],
    price_rule: PriceRuleFlag = "critical",
    placement: PlacementFlag = None,
    effort: EffortFlag = None,
    time_limit: TimeLimit = None,
    max_bids: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The most bids of each bidder.")
    ] = None,
    max_lifetime: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The longest from arrival to deadline, such as 12h."),
    ] = None,
    notice_seconds: NoticeSeconds = None,
    refund_share: RefundShare = None,
    late_price_factor: LatePriceFactor = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Take bids on a market that has no tasks, and print the round's id."""
    from clearing.documents.reading import read_market
    from stargs.protocol.rounds import stray_warning

    market = read_market(market_file)
    with connect(url, token) as client:
        opened = client.open_round(
            market,
            _instant(closes_at),
            price_rule=price_rule,
            placement=placement,
            effort=effort,
            time_limit=_seconds("--time-limit", time_limit),
            max_bids=max_bids,
            notice_seconds=notice_seconds,
            refund_share=refund_share,
            late_price_factor=late_price_factor,
            max_lifetime_seconds=_seconds("--max-lifetime", max_lifetime),
        )
        links = market.columns.links
        offered = set(links.satellite.values), set(links.station.values)
        with suppress(InputError, ClearingError):  # the round is open, so its id must be printed
            if strays := stray_warning(client.bidders(), *offered):
                warn(strays)
    for warning in opened.warnings or ():
        warn(warning)
    if opened.closes_at > opened.start:
        warn(f"it closes after its horizon begins, {shown(opened.start)}")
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
        columns |= {
            "Bids": "bids",
            "Bidders": "bidders",
            "Work (s)": "expected_work_seconds",
            "Clearing": "clearing",
        }
    rows = ([getattr(each, field) for field in columns.values()] for each in rounds)
    print_rows(list(columns), rows, "There are no rounds.")


def close(round_id: RoundId, wait: Wait = False, url: Url = None, token: Token = None) -> None:
    """Take no more bids, and clear the round now."""
    with connect(url, token) as client:
        client.close_round(round_id)
        _follow(client, round_id, wait)


def retry(
    round_id: RoundId,
    wait: Wait = False,
    time_limit: TimeLimit = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Clear a failed round again, with the same bids and rules."""
    with connect(url, token) as client:
        retried = client.retry_round(round_id, time_limit=_seconds("--time-limit", time_limit))
        for warning in retried.warnings or ():
            warn(warning)
        _follow(client, round_id, wait)


def _follow(client: "Client", round_id: str, wait: bool) -> None:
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


def _duration(text: str) -> timedelta | None:
    parts = _DURATION.findall(text)
    if not parts or _DURATION.sub("", text.strip().removeprefix("+")):
        return None
    return timedelta(seconds=sum(float(n) * _SECONDS_IN[unit.lower()] for n, unit in parts))


def _seconds(flag: str, text: str | None) -> int | None:
    if text is None:
        return None
    if not (duration := _duration(text)):
        raise InputError(f"{flag}: must be a time such as {_DURATIONS}, not {quoted(text)}")
    return math.ceil(duration.total_seconds())


def _instant(when: str) -> datetime:
    try:
        delay = _duration(when)
        return datetime.fromisoformat(when) if delay is None else datetime.now(UTC) + delay
    except (ValueError, OverflowError):
        raise InputError(
            "--closes-at: must be an instant such as 2026-04-27T18:00Z, or a delay such as "
            f"{_DURATIONS}, not {quoted(when)}"
        ) from None


ROUNDS: Commands = {
    "open": open_round,
    "list": list_rounds,
    "close": close,
    "retry": retry,
    "export": export,
    "cancel": cancel,
    "delete": delete,
    "demo": demo,
}
