"""The commands that read a settlement."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from clearing.errors import printable
from stargs.cli.options import MarketFile, Output, SettlementFile
from stargs.cli.output import check_output, emit
from stargs.cli.reserve import reserve
from stargs.cli.tables import FormatFlag, emit_table


def explain(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    task: Annotated[str, typer.Argument(metavar="TASK", help="The id of a task.")],
    for_bidder: Annotated[
        bool, typer.Option("--for-bidder", help="Name no other customer's task or satellite.")
    ] = False,
) -> None:
    """Say why a task won or lost, and what set its price."""
    from rich.console import Console
    from rich.text import Text

    from clearing.documents.reading import read_market, read_settlement
    from stargs import results

    market, settlement = read_market(market_file), read_settlement(settlement_file)
    text = results.explain(market, settlement, task, for_bidder=for_bidder)
    if sys.stdout.isatty():
        Console().print(Text(text))
    else:
        emit(f"{text}\n".encode(), None)


def report(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="Write here; - is standard output."),
    ] = "report.html",
) -> None:
    """Write a settlement as one self-contained web page."""
    from clearing.documents.reading import read_market, read_settlement
    from stargs.report import render_report

    check_output(output, market_file, settlement_file)
    page = render_report(read_market(market_file), read_settlement(settlement_file))
    emit(page.encode(), output)
    if output != "-":
        print(f"Wrote {printable(output)}. Open it in a browser.", file=sys.stderr)


def contacts(
    market_file: MarketFile,
    settlement_file: SettlementFile,
    output: Output = None,
    payments: Annotated[
        bool, typer.Option("--payments", help="Instead, a line for each winner, for billing.")
    ] = False,
    table_format: FormatFlag = None,
) -> None:
    """List the stations' contacts, or the winners' payments."""
    from clearing.documents.reading import read_market, read_settlement
    from clearing.results.plan import Contact, Payment
    from stargs import results

    check_output(output, market_file, settlement_file)
    market, settlement = read_market(market_file), read_settlement(settlement_file)
    if payments:
        emit_table(Payment._fields, results.payments(market, settlement), table_format, output)
        return
    emit_table(Contact._fields, results.contacts(market, settlement), table_format, output)
    if market.start is None:
        print('warning: the market has no "start", so contacts have only slots', file=sys.stderr)


COMMANDS: tuple[Callable[..., None], ...] = (explain, report, contacts, reserve)
