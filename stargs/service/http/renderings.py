"""What the routes make of whole documents. Each may run in another process."""

from typing import NamedTuple

from clearing.contracts.market import market_digest
from clearing.documents.columnwise import pack_market
from clearing.documents.reading import parse_market, parse_settlement
from clearing.documents.writing import to_json
from stargs.exporting.formats import FileFormat


class Checked(NamedTuple):
    """All that the service needs of a posted market, so that nobody has to parse it again."""

    format: str
    tasks: int
    customers: int
    digest: str | None
    packed: bytes


def check(market: bytes, with_digest: bool) -> Checked:
    parsed = parse_market(market)
    digest = market_digest(parsed) if with_digest else None
    tasks = parsed.columns.tasks
    counts = len(tasks.id), len(tasks.owner.values)
    return Checked(parsed.format, *counts, digest, pack_market(parsed))


def market_json(market: bytes) -> bytes:
    return to_json(parse_market(market))


def report_html(market: bytes, settlement: bytes) -> bytes:
    from stargs.report import render_report

    return render_report(parse_market(market), parse_settlement(settlement)).encode()


def plan_file(market: bytes, settlement: bytes, file_format: FileFormat) -> bytes:
    from clearing.results.view import view_of
    from stargs.exporting.rendering import render

    return render(view_of(parse_market(market), parse_settlement(settlement)), file_format)


def explanation_text(market: bytes, settlement: bytes, task: str, for_bidder: bool) -> bytes:
    from stargs.results import explain

    text = explain(parse_market(market), parse_settlement(settlement), task, for_bidder=for_bidder)
    return f"{text}\n".encode()
