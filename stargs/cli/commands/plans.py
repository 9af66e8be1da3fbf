"""The commands for after the close: `stargs amend`, and those that talk to a service."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stargs.cli import input_flags as inputs
from stargs.cli.commands.rounds.shared import (
    Commands,
    LatePriceFactor,
    NoticeSeconds,
    RefundShare,
    RoundId,
    Token,
    Url,
    connect,
    print_rows,
    shown,
    warn,
)
from stargs.cli.flags import MarketFile, Output, SettlementFile
from stargs.cli.output import DOCUMENT, check_output, emit, emit_document
from stargs.exporting.formats import ENDINGS, format_for

if TYPE_CHECKING:
    from stargs.protocol.plans import Applied, Change

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what it would do, and do nothing.")]
Since = Annotated[str | None, typer.Option("--from", metavar="TIME", help="A date or an instant.")]
Until = Annotated[str | None, typer.Option("--to", metavar="TIME", help="It is not included.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="Your own name for the task.")]
Instant = Annotated[str, typer.Option(metavar="TIME", help="Such as 2026-04-28T06:00Z.")]


def amend(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    events: Annotated[Path, typer.Option(metavar="FILE", help="A table with a row for each.")],
    output: Output = None,
    notice_seconds: NoticeSeconds = None,
    refund_share: RefundShare = None,
    late_price_factor: LatePriceFactor = None,
    column: inputs.Meanings = None,
    encoding: inputs.Encoding = None,
    day_first: inputs.DayFirst = None,
    year_first: inputs.YearFirst = False,
    decimal_comma: inputs.DecimalComma = None,
    sheet: inputs.Sheet = None,
) -> None:
    """Apply outages and other events to a settlement or a plan, and write the live plan."""
    from collections import Counter

    from clearing.contracts import money
    from clearing.documents.reading import read_market, read_result
    from clearing.results.wording import amount
    from stargs import amending

    check_output(output, market_file, settlement_file, events, writes=DOCUMENT)
    plan = amending.amend(
        market := read_market(market_file),
        read_result(settlement_file),
        events,
        notice_seconds=notice_seconds,
        refund_share=refund_share,
        late_price_factor=late_price_factor,
        column=column or (),
        encoding=encoding,
        day_first=day_first,
        year_first=year_first,
        decimal_comma=decimal_comma,
        sheet=sheet,
        warn=warn,
    )
    emit_document(plan, output)
    states = Counter(task.state for task in plan.tasks)
    credits = amount(money.total(task.credit for task in plan.tasks), market.currency)
    print(
        f"Revision {plan.revision:,}. Rescues: {sum(len(each.rescued) for each in plan.events):,}. "
        f"Dropped: {states['dropped']:,}. Cancelled: {states['cancelled']:,}. Credits: {credits}",
        file=sys.stderr,
    )


def invoice(
    output: Output = None,
    start: Since = None,
    end: Until = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """What is owed for the rounds that start in a period: xlsx, csv or json with -o."""
    check_output(output, writes=ENDINGS)
    file_format = format_for(output or "-", None)
    with connect(url, token) as client:
        drawn = client.invoice(start, end)
        if output:
            emit(client.invoice_file(file_format, start, end), output, "the invoice")
    if not output:
        rows = ((t.customer, t.payment, t.credit, t.due, t.currency) for t in drawn.totals)
        print_rows(("Customer", "Payments", "Credits", "Due", "Currency"), rows, "Nothing is owed.")
    for warning in drawn.warnings:
        warn(warning)


def add_outage(
    station: Annotated[str, typer.Argument(metavar="STATION")],
    start: Instant,
    end: Instant,
    antenna: Annotated[int | None, typer.Option(metavar="N", help="[default: all]")] = None,
    dry_run: DryRun = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Take a station or one antenna out of use, and print the outage's id."""
    with connect(url, token) as client:
        applied = client.report_outage(station, start, end, antenna=antenna, dry_run=dry_run)
    _report(applied)
    if not dry_run:
        print(f"Outage {applied.id}")


def import_outages(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="As for stargs market --booked.")],
    dry_run: DryRun = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Report the outages of a table that the service does not know yet."""
    with connect(url, token) as client:
        applied = client.report_outages(file, dry_run=dry_run)
    _report(applied)
    print(f"New outages: {len(applied.outages):,}")


def list_outages(url: Url = None, token: Token = None) -> None:
    """List the outages by their starts."""
    with connect(url, token) as client:
        rows = [(o.id, o.station, o.antenna or "all", o.start, o.end) for o in client.outages()]
    print_rows(("Outage", "Station", "Antenna", "From", "To"), rows, "There are no outages.")


def end_outage(
    outage: Annotated[str, typer.Argument(metavar="OUTAGE", help="Its id.")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="[default: now]")] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """End an outage early. Nothing that it moved or dropped comes back."""
    with connect(url, token) as client:
        (ended,) = client.end_outage(outage, at).outages
    print(f"Outage {ended.id} ends at {shown(ended.end)}")


def show_plan(
    output: Output = None,
    start: Since = None,
    end: Until = None,
    station: Annotated[str | None, typer.Option(metavar="ID", help="Only at this one.")] = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """The live contacts of all rounds: csv, json, xlsx, ics or xml with -o."""
    check_output(output, writes=ENDINGS)
    with connect(url, token) as client:
        if output:
            written = client.live_plan(format_for(output, None), start, end, station=station)
            return emit(written, output, "the plan")
        contacts = client.contacts(start, end, station=station)
    titles = "Id", "State", "Station", "Antenna", "Satellite", "Start", "End"
    rows = ([getattr(contact, title.lower()) for title in titles] for contact in contacts)
    return print_rows(titles, rows, "There are no contacts.")


def refresh_passes(
    round_id: RoundId,
    market_file: MarketFile,
    dry_run: DryRun = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Mend a settled round from a market with the same horizon, built from fresher orbits."""
    from clearing.documents.reading import read_market

    with connect(url, token) as client:
        _report(client.refresh_passes(round_id, read_market(market_file), dry_run=dry_run))


def fail_contact(
    contact: Annotated[str, typer.Argument(metavar="CONTACT", help="Its id in stargs plan show.")],
    dry_run: DryRun = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Say that a contact did not deliver. Its tasks are rescued or dropped."""
    with connect(url, token) as client:
        _report(client.fail_contact(contact, dry_run=dry_run))


def list_changes(
    after: Annotated[int, typer.Option(min=0, metavar="N", help="The last cursor seen.")] = 0,
    follow: Annotated[bool, typer.Option("--follow", help="Go on waiting for more.")] = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Print the changes since a cursor, as one JSON object on each line."""
    with connect(url, token) as client:
        while (page := client.changes(after, wait_seconds=math.inf if follow else 0)).changes:
            print("\n".join(change.model_dump_json() for change in page.changes), flush=True)
            after = page.next_cursor


def cancel(
    round_id: RoundId, name: Name, dry_run: DryRun = False, url: Url = None, token: Token = None
) -> None:
    """Give up a task that won, before its first slot. Only the round's refund share is credited."""
    with connect(url, token) as client:
        _report(client.cancel_task(round_id, name, dry_run=dry_run))


def book(
    round_id: RoundId,
    name: Name,
    satellite: Annotated[str, typer.Option(metavar="ID")],
    arrival: Instant,
    deadline: Instant,
    bid: Annotated[str, typer.Option(metavar="PRICE", help="The most, per GB or minute.")],
    size_gb: Annotated[str | None, typer.Option(metavar="GB")] = None,
    minutes: Annotated[str | None, typer.Option(metavar="N", help="In place of --size-gb.")] = None,
    stations: Annotated[
        list[str] | None, typer.Option("--station", metavar="ID", help="May be repeated.")
    ] = None,
    dry_run: DryRun = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Buy leftover time in a settled round, at its late price."""
    with connect(url, token) as client:
        applied = client.book(
            round_id,
            name,
            satellite=satellite,
            arrival=arrival,
            deadline=deadline,
            bid=bid,
            size_gb=size_gb,
            minutes=minutes,
            stations=stations or None,
            dry_run=dry_run,
        )
    _report(applied)


def _report(applied: "Applied") -> None:
    def row(change: "Change") -> tuple[object, ...] | None:
        if change.subject == "task":
            return change.round, change.customer, change.name, change.explanation
        return None

    rows = list(filter(None, map(row, applied.changes)))
    print_rows(("Round", "Customer", "Task", "Change"), rows, "No task changes.")
    credits = " + ".join(
        shown((each.amount, each.currency)).replace(",", "") for each in applied.credits
    )
    print(
        f"Contacts changed: {len(applied.changes) - len(rows):,}. Rescued: {applied.rescued:,}. "
        f"Dropped: {applied.dropped:,}. Credits: {credits.strip() or 0}"
    )
    if applied.dry_run:
        print("This was a dry run, and nothing has changed.")
    for warning in applied.warnings:
        warn(warning)


COMMANDS = (amend, invoice)
FOR_BIDS: Commands = {"cancel": cancel, "book": book}
GROUPS: tuple[tuple[str, str, Commands], ...] = (
    (
        "outages",
        "Report, list and end outages on a service.",
        {"add": add_outage, "import": import_outages, "list": list_outages, "end": end_outage},
    ),
    (
        "plan",
        "Read and mend the live plan on a service.",
        {
            "show": show_plan,
            "changes": list_changes,
            "passes": refresh_passes,
            "failed": fail_contact,
        },
    ),
)
