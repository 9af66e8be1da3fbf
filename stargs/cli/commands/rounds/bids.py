"""`stargs bids`: a bidder's commands."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from clearing.errors import InputError, printable, quoted
from stargs.cli.commands.rounds.connecting import Commands, RoundId, Token, Url, connect
from stargs.cli.commands.rounds.listing import print_rows, shown
from stargs.cli.commands.rounds.receipts import ReceiptsFile, keeping, read_lines, receipts_path
from stargs.cli.commands.rounds.saving import BillFile, PlanFile, check_files, save_files
from stargs.cli.flags import Output
from stargs.cli.output import check_output, emit

_MAX_FAULTS_SHOWN = 50


def passes(round_id: RoundId, url: Url = None, token: Token = None) -> None:
    """List your satellites' passes in a round, and what each could carry."""
    with connect(url, token) as client:
        rows = [list(each.model_dump(mode="json").values()) for each in client.passes(round_id)]
    titles = ("Satellite", "Station", "Start", "End", "GB at most")
    print_rows(titles, rows, "Your satellites have no pass in this round.")


def send(
    round_id: RoundId,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="CSV, xlsx or JSON, with name, satellite, arrival, deadline, size_gb and bid.",
        ),
    ],
    receipts: ReceiptsFile = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Send a spreadsheet of bids, and keep their receipts. All are stored, or none."""
    path = receipts_path(receipts, round_id)
    with connect(url, token) as client, keeping(path) as keep:
        stored = client.upload(round_id, file)
        keep(bid.receipt for bid in stored.bids)
    for warning in stored.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    print(f"Bids stored: {len(stored.bids):,}. Their receipts are in {shown(path)}")


def list_bids(round_id: RoundId, url: Url = None, token: Token = None) -> None:
    """List your bids in a round."""
    with connect(url, token) as client:
        bids = list(client.bids(round_id))
    rows = ((b.name, b.satellite, b.arrival, b.deadline, b.size_gb, b.bid) for b in bids)
    titles = ("Name", "Satellite", "Arrival", "Deadline", "GB", "Bid")
    print_rows(titles, rows, "You have no bids in this round.")


def withdraw(
    round_id: RoundId,
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="The bids' names.")],
    receipts: ReceiptsFile = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Take bids back, and keep the receipts for that."""
    with connect(url, token) as client, keeping(receipts_path(receipts, round_id)) as keep:
        for name in names:
            keep([client.withdraw(round_id, name).receipt])
            print(f"Withdrew {quoted(name)}")


def result(
    round_id: RoundId,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the round has ended.")] = False,
    plan: PlanFile = None,
    bill: BillFile = None,
    output: Output = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Show what you won, at what price and why. With -o, save it as JSON instead."""
    from clearing.results.bills import round_to_unit

    check_output(output, writes=(".json",))
    check_files(plan, bill)
    with connect(url, token) as client:
        client.round(round_id, wait_seconds=math.inf if wait else 0)
        own = client.result(round_id)
        save_files(client, round_id, plan, bill)
    if output is not None:
        emit(own.model_dump_json().encode() + b"\n", output)
    elif "-" not in (plan, bill):
        rows = (
            (b.name, b.outcome, b.bid, b.unit_price, b.payment, b.explanation) for b in own.bids
        )
        titles = ("Name", "Outcome", "Bid", "Price", "Payment", "Why")
        print_rows(titles, rows, "You had no bids in this round.")
        print(f"To pay: {round_to_unit(own.due, own.currency):f} {shown(own.currency)}".rstrip())


def check(
    round_id: RoundId,
    receipts: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="May be repeated. [default: receipts-ROUND.txt]"),
    ] = None,
    statement: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A saved statement or result.")
    ] = None,
    keys: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The service's keys, saved from /v1/keys.")
    ] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Check your receipts against the signed statement. Exit 1 if a bid was dropped or altered."""
    from stargs.client.checking import check_receipts

    files = receipts or [receipts_path(None, round_id)]
    held = [receipt for file in files for receipt in read_lines(file)]
    with connect(url, token) as client:
        stated = _saved_statement(statement) if statement else client.result(round_id).statement
        key_set = _saved_json(keys) if keys else client.keys().model_dump()
    faults, counted, bids = check_receipts(round_id, held, stated, key_set)
    if faults:
        print(f"Faults: {len(faults):,}", *faults[:_MAX_FAULTS_SHOWN], sep="\n")
        raise typer.Exit(1)
    print(f"Every bid was cleared as its receipt promised. Bids: {bids:,}. Receipts: {counted:,}")
    if counted < len(held):
        print(f"Receipts of other bidders or rounds, left aside: {len(held) - counted:,}")


def _saved_statement(path: Path) -> str:
    text = "".join(read_lines(path))
    return str(_saved_json(path).get("statement")) if text.startswith("{") else text


def _saved_json(path: Path) -> Any:
    try:
        return json.loads(" ".join(read_lines(path)))
    except ValueError:
        raise InputError(f"{shown(path)}: is not JSON") from None


COMMANDS: Commands = {
    "passes": passes,
    "send": send,
    "list": list_bids,
    "withdraw": withdraw,
    "result": result,
    "check": check,
}
