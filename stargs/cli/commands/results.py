"""The commands that read a settlement."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from clearing.errors import InputError
from clearing.runtime import collector_paused, forks_allowed
from stargs.cli.flags import (
    EffortFlag,
    JobsFlag,
    MarketFile,
    Output,
    PlacementFlag,
    PriceRuleFlag,
    RedisFlag,
    SettlementFile,
    WorkersFlag,
    redis_url,
    unwind_on_sigterm,
)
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


@forks_allowed()
@collector_paused()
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

    from clearing.documents.reading import read_market, read_result
    from stargs import results

    market, settlement = read_market(market_file), read_result(settlement_file)
    text = results.explain(market, settlement, task or (), for_bidder=for_bidder, customer=customer)
    if sys.stdout.isatty():
        Console().print(Text(text))
    else:
        emit(f"{text}\n".encode(), None)


@forks_allowed()
@collector_paused()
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
    from clearing.audit import audited
    from clearing.documents.reading import read_market, read_result
    from clearing.results.live import live_view
    from stargs.exporting.rendering import cautions, render

    check_output(output, market_file, settlement_file, writes=ENDINGS)
    file_format = format_for(output or "-", file_format)
    tables = tables_in(file_format, table)
    if file_format == "xlsx" and is_terminal(output):
        raise InputError("a workbook cannot be shown here. Give it a name, as in -o plan.xlsx")
    market, settlement = read_market(market_file), read_result(settlement_file)
    with audited(market, settlement):
        view = live_view(market, settlement, customer)
        data = render(view, file_format, table)
    what = "the " + " and ".join(filter(None, (", ".join(tables[:-1]), tables[-1])))
    (emit_csv if file_format == "csv" else emit)(data, output, what)
    for caution in cautions(view, tables):
        print(f"warning: {caution}", file=sys.stderr)


@forks_allowed()
@collector_paused()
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
    from clearing.audit import audited
    from clearing.documents.reading import read_market, read_result
    from stargs.report.page import unaudited_report

    check_output(output, market_file, settlement_file, writes=(".html", ".htm"))
    market, settlement = read_market(market_file), read_result(settlement_file)
    with audited(market, settlement):
        html = unaudited_report(market, settlement, customer)
    emit(html.encode(), output, "the report")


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
        columns: Sequence[str] = Payment._fields
        rows: Sequence[Sequence[object]] = owed
        if any(market.columns.tasks.minutes.values):
            rows, columns = [(*row, row.minutes) for row in owed], (*columns, "minutes")
        emit_table(columns, rows, table_format, output, "the payments")
        return
    runs = results.contacts(market, settlement)
    emit_table(ScheduledRun._fields, runs, table_format, output, "the winners' runs")
    if market.start is None:
        print(f"warning: {NO_START}", file=sys.stderr)


def reserve(
    market_files: Annotated[
        list[Path], typer.Argument(metavar="MARKET...", help="The markets of past rounds.")
    ],
    output: Output = None,
    table_format: FormatFlag = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="PRICE", help="List this reserve, not the whole curve. Repeatable."),
    ] = None,
    per: Annotated[
        Literal["gb", "minute"] | None,
        typer.Option(help="Which reserve to vary. [default: gb, unless all tasks are minutes]"),
    ] = None,
    price_rule: PriceRuleFlag = "critical",
    placement: PlacementFlag = None,
    effort: EffortFlag = None,
    jobs: JobsFlag = None,
    workers: WorkersFlag = None,
    redis: RedisFlag = None,
) -> None:
    """Find the reserve price that would have earned the most."""
    from clearing.documents.reading import read_market
    from clearing.results.reserve import ReservePoint, parse_reserve
    from stargs.cli.display import PhaseBar, print_reserve_summary
    from stargs.results import reserve_curve

    redis = redis_url(jobs, workers, redis)
    if workers or redis:
        unwind_on_sigterm()
    if table_format and output is None:
        output = "-"
    check_output(output, *market_files, writes=TABLE)
    asked = [parse_reserve(price) for price in at or ()]
    with PhaseBar() as progress:
        progress("read", 0, 0)
        curve = reserve_curve(
            map(read_market, market_files),
            per=per,
            price_rule=price_rule,
            placement=placement,
            effort=effort,
            jobs=jobs,
            workers=workers,
            redis=redis,
            progress=progress,
        )
        # On antennas each point takes a clearing, so all are found while the bar shows.
        points = [curve.at(price) for price in asked] or curve.points
    if output is not None:
        emit_table(ReservePoint._fields, points, table_format, output, "the curve")
    if output != "-":
        print_reserve_summary(curve, points if asked else None)


COMMANDS: tuple[Callable[..., None], ...] = (export, explain, report, contacts, reserve)
