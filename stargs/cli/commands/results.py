"""The commands that read a settlement."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from clearing.errors import InputError
from stargs.cli.commands.reserve import reserve
from stargs.cli.flags import MarketFile, Output, SettlementFile
from stargs.cli.output import (
    TABLE,
    FormatFlag,
    check_output,
    emit,
    emit_csv,
    emit_table,
    is_terminal,
)
from stargs.exporting.formats import ENDINGS, FileFormat, Table, format_for, tables_in

CustomerFlag = Annotated[
    str | None, typer.Option(metavar="C", help="Show only what this customer may see.")
]


def explain(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    task: Annotated[
        list[str] | None,
        typer.Argument(metavar="TASK...", help="The ids of tasks. [default: all of --customer's]"),
    ] = None,
    for_bidder: Annotated[
        bool, typer.Option("--for-bidder", help="Name no other customer's task or satellite.")
    ] = False,
    customer: CustomerFlag = None,
) -> None:
    """Say why tasks won or lost, and what set their prices."""
    from rich.console import Console
    from rich.text import Text

    from clearing.documents.reading import read_market, read_settlement
    from stargs import results

    market, settlement = read_market(market_file), read_settlement(settlement_file)
    text = results.explain(market, settlement, task or (), for_bidder=for_bidder, customer=customer)
    if sys.stdout.isatty():
        Console().print(Text(text))
    else:
        emit(f"{text}\n".encode(), None)


def export(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    output: Output = None,
    table: Annotated[
        Table | None, typer.Option(help="[default: plan, or all three in a workbook]")
    ] = None,
    file_format: Annotated[
        FileFormat | None,
        typer.Option(
            "--format", help="ics is iCalendar, and xml is CCSDS. [default: FILE's ending, or csv]"
        ),
    ] = None,
    customer: CustomerFlag = None,
) -> None:
    """Write the plan, the outcomes or the bills: as a table, a workbook or a schedule."""
    from clearing.audit import check_sound
    from clearing.documents.reading import read_market, read_settlement
    from clearing.results.view import view_of
    from stargs.exporting.rendering import cautions, render

    check_output(output, market_file, settlement_file, writes=ENDINGS)
    file_format = format_for(output or "-", file_format)
    tables = tables_in(file_format, table)
    if file_format == "xlsx" and is_terminal(output):
        raise InputError("a workbook cannot be shown here. Give it a name, as in -o plan.xlsx")
    market, settlement = read_market(market_file), read_settlement(settlement_file)
    check_sound(market, settlement)
    view = view_of(market, settlement, customer)
    what = "the " + " and ".join(filter(None, (", ".join(tables[:-1]), tables[-1])))
    (emit_csv if file_format == "csv" else emit)(render(view, file_format, table), output, what)
    for caution in cautions(view, tables):
        print(f"warning: {caution}", file=sys.stderr)


def report(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="Write here; - is standard output."),
    ] = "report.html",
    customer: CustomerFlag = None,
) -> None:
    """Write a settlement as one self-contained web page."""
    from clearing.documents.reading import read_market, read_settlement
    from stargs.report import render_report

    check_output(output, market_file, settlement_file, writes=(".html", ".htm"))
    market, settlement = read_market(market_file), read_settlement(settlement_file)
    emit(render_report(market, settlement, customer=customer).encode(), output, "the report")


def contacts(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    output: Output = None,
    payments: Annotated[
        bool, typer.Option("--payments", help="Instead, a line for each winner's payment.")
    ] = False,
    table_format: FormatFlag = None,
) -> None:
    """List when and where each winner is sent, or the winners' payments."""
    from clearing.documents.reading import read_market, read_settlement
    from clearing.results.rows import Payment, ScheduledRun
    from stargs import results
    from stargs.exporting.rendering import NO_START

    check_output(output, market_file, settlement_file, writes=TABLE)
    market, settlement = read_market(market_file), read_settlement(settlement_file)
    if payments:
        owed = results.payments(market, settlement)
        emit_table(Payment._fields, owed, table_format, output, "the payments")
        return
    runs = results.contacts(market, settlement)
    emit_table(ScheduledRun._fields, runs, table_format, output, "the winners' runs")
    if market.start is None:
        print(f"warning: {NO_START}", file=sys.stderr)


COMMANDS: tuple[Callable[..., None], ...] = (export, explain, report, contacts, reserve)
