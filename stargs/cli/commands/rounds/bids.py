"""`stargs bids`: a bidder's commands, and the file that keeps its receipts, one to a line."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from clearing.documents.files import read_bytes
from clearing.errors import InputError, printable, quoted
from stargs.cli.commands.rounds.shared import (
    BillFile,
    Commands,
    PlanFile,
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
from stargs.cli.flags import Output
from stargs.cli.output import check_output, emit

ReceiptsFile = Annotated[
    Path | None,
    typer.Option("--receipts", metavar="FILE", help="[default: receipts-ROUND.txt]"),
]

_MAX_BYTES = 2**30


def receipts_path(given: Path | None, round_id: str) -> Path:
    return given or Path(f"receipts-{round_id}.txt")


@contextmanager
def keeping(path: Path) -> Iterator[Callable[[Iterable[str]], None]]:
    """Opens the file first, so that no change is made whose receipt could not be kept."""
    if path.is_file() and not all(line.count(".") == 2 for line in read_lines(path)):
        raise InputError(f"{printable(str(path))}: is not a file of receipts. Change --receipts")
    try:
        # Receipts show bids, so the file is for its owner alone.
        file = os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600), "w")
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be written ({error.strerror})") from None
    try:
        with file:
            yield lambda receipts: file.writelines(f"{receipt}\n" for receipt in receipts)
    finally:
        if path.is_file() and not path.stat().st_size:
            path.unlink()


def read_lines(path: Path) -> list[str]:
    return read_bytes(path, _MAX_BYTES).decode("utf-8-sig", errors="replace").split()


_MAX_FAULTS_SHOWN = 50


def passes(round_id: RoundId, url: Url = None, token: Token = None) -> None:
    """List your satellites' passes in a round, and what each could carry."""
    with connect(url, token) as client:
        rows = [list(each.model_dump(mode="json").values()) for each in client.passes(round_id)]
    titles = ("Satellite", "Station", "Start", "End", "GB at most", "Minutes at most")
    print_rows(titles, rows, "Your satellites have no pass in this round.")


def send(
    round_id: RoundId,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="CSV, xlsx or JSON, with name, satellite, arrival, deadline, bid, and size_gb "
            "or minutes; perhaps stations and every.",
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
        warn(warning)
    print(f"Bids stored: {len(stored.bids):,}. Their receipts are in {shown(path)}")


def list_bids(round_id: RoundId, url: Url = None, token: Token = None) -> None:
    """List your bids in a round, and the most that they could cost."""
    from clearing.results.bills import round_to_unit

    with connect(url, token) as client:
        bids, most = list(client.bids(round_id)), client.most_cost(round_id)
        currency = client.round(round_id).currency
    rows = (
        (b.name, b.satellite, b.arrival, b.deadline, b.size_gb, b.minutes, b.bid, b.stations)
        for b in bids
    )
    titles = ("Name", "Satellite", "Arrival", "Deadline", "GB", "Minutes", "Bid", "Stations")
    print_rows(titles, rows, "You have no bids in this round.")
    if bids:
        print(f"They cost at most {round_to_unit(most, currency):f} {shown(currency)}".rstrip())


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
        if own.ladder:
            print(shown(own.ladder.explanation))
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
