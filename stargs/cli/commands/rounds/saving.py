"""Saving a settled round's plan and bill. The token decides whose they are."""

from typing import TYPE_CHECKING, Annotated

import typer

from stargs.cli.output import check_output, emit
from stargs.exporting.formats import ENDINGS, format_for

if TYPE_CHECKING:
    from stargs.client import Client

PlanFile = Annotated[
    str | None,
    typer.Option("--plan", metavar="FILE", help="Save the contacts: csv, json, xlsx, ics or xml."),
]
BillFile = Annotated[
    str | None, typer.Option("--bill", metavar="FILE", help="Save what is owed: csv, json or xlsx.")
]


def check_files(*files: str | None) -> None:
    for file in filter(None, files):
        check_output(file, writes=ENDINGS)
        format_for(file, None)


def save_files(client: "Client", round_id: str, plan: str | None, bill: str | None) -> None:
    for file, fetch, what in ((plan, client.plan, "the plan"), (bill, client.bill, "the bill")):
        if file:
            emit(fetch(round_id, format_for(file, None)), file, what)
